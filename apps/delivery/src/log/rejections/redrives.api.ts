import { RpcApi, type Ask, type RedrivesApi, type RedriveView } from '#contracts';
import { Database } from '#postgres';
import { notFound, Refusal, sortableFloor, sortableId } from '#values';
import { RedriveRunner, type RedriveRow } from './redrive-runner.js';

const RUNNING_AT_ONCE = 5;

function view({ id, redriven, skipped, rejected, gone, problem, ...times }: RedriveRow): RedriveView {
  const finishedAt = times.finished_at?.toISOString() ?? null;
  const status = finishedAt ? 'completed' : 'running';
  return {
    id,
    status,
    redriven,
    skipped,
    rejected,
    gone,
    problem,
    createdAt: times.created_at.toISOString(),
    finishedAt,
  };
}

@RpcApi('redrives')
export class Redrives implements RedrivesApi {
  constructor(
    private readonly database: Database,
    private readonly runner: RedriveRunner,
  ) {}

  async start({ tenant, code, topic, since, ids }: Ask<RedrivesApi['start']>): Promise<RedriveView> {
    const now = Date.now();
    const after = `rej_${sortableFloor(since ? Date.parse(since) : 0)}`;
    const [row] = await this.database.rows<RedriveRow>(
      `INSERT INTO delivery.redrives (id, created_at, after_id, last_id, tenant, code, topic, ids)
       SELECT $1, $2, $3, $4, $5, $6, $7, $8
       WHERE (SELECT count(*) FROM delivery.redrives WHERE finished_at IS NULL) < ${RUNNING_AT_ONCE} RETURNING *`,
      [
        `job_${sortableId(now)}`,
        new Date(now),
        after,
        `rej_${sortableFloor(now + 1)}`,
        tenant,
        code,
        topic,
        ids,
      ],
    );
    if (!row) {
      const message = `There is the limit of ${RUNNING_AT_ONCE} redrives running. Wait for one to finish.`;
      throw new Refusal('conflict', 'too_many_redrives', message);
    }
    this.runner.chore.wake();
    return view(row);
  }

  async get({ id }: Ask<RedrivesApi['get']>): Promise<RedriveView> {
    const [row] = await this.database.rows<RedriveRow>('SELECT * FROM delivery.redrives WHERE id = $1', [id]);
    if (!row) throw notFound('redrive', id);
    return view(row);
  }
}
