import { RpcApi, type Ask, type RedrivesApi, type RedriveView } from '#contracts';
import { Database } from '#postgres';
import { clock, firstIdAt, notFound, Refusal, sortableId } from '#values';
import { NOBODY } from '../../intake/erased.js';
import { progressOf } from '../../recovery/jobs/job.js';
import { OwnerRequests } from '../../recovery/owner-requests.js';
import type { Redrive } from './redriving.js';

const RUNNING_AT_ONCE = 5;

const START = `
  INSERT INTO delivery.jobs (id, created_at, after_ref, choice, tenant, kind) SELECT $1, $2, $3, $4, '${NOBODY}', 'redrive'
  WHERE (SELECT count(*) FROM delivery.jobs WHERE tenant = '${NOBODY}' AND kind = 'redrive' AND finished_at IS NULL) < ${RUNNING_AT_ONCE} RETURNING *`;

function view(job: Redrive): RedriveView {
  const { redriven, skipped, rejected, gone } = job;
  return { ...progressOf(job), redriven, skipped, rejected, gone, problem: job.error };
}

@RpcApi('redrives')
export class Redrives implements RedrivesApi {
  constructor(
    private readonly database: Database,
    private readonly owners: OwnerRequests,
  ) {}

  async start({ since, ...choice }: Ask<RedrivesApi['start']>): Promise<RedriveView> {
    const now = clock.now();
    const after = `rej_${firstIdAt(since ? Date.parse(since) : 0)}`;
    const [row] = await this.database.rows<Redrive>(START, [
      `job_${sortableId(now)}`,
      new Date(now),
      after,
      { ...choice, lastId: `rej_${firstIdAt(now + 1)}` },
    ]);
    if (!row) {
      const message = `There is the limit of ${RUNNING_AT_ONCE} redrives running. Wait for one to finish.`;
      throw new Refusal('conflict', 'too_many_redrives', message);
    }
    await this.owners.announceJob(NOBODY);
    return view(row);
  }

  async get({ id }: Ask<RedrivesApi['get']>): Promise<RedriveView> {
    const [row] = await this.database.rows<Redrive>(
      `SELECT * FROM delivery.jobs WHERE id = $1 AND kind = 'redrive'`,
      [id],
    );
    if (!row) throw notFound('redrive', id);
    return view(row);
  }
}
