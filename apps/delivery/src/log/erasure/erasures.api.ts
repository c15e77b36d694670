import { EVERY_TENANT, RpcApi, type Ask, type ErasuresApi, type ErasureView, type One } from '#contracts';
import { Directory } from '#directory';
import { Browser, Topics } from '#kafka';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { clock, invalidField, notFound, Refusal, sortableId } from '#values';
import { erasedHash, NOBODY, rememberErased } from '../../intake/erased.js';
import { progressOf, type JobRow } from '../../recovery/jobs/job.js';
import { Outbox } from '../../recovery/outbox.js';
import { OwnerRequests } from '../../recovery/owner-requests.js';
import { Eraser } from './eraser.js';

const WAITING_AT_ONCE = 1000;

const NAMED = `
  SELECT owner, hash, until, CASE WHEN until < 'infinity' THEN $7::jsonb END FROM job, unnest(ARRAY[tenant, CASE WHEN $6 THEN '${NOBODY}' END]) owner, LATERAL (
    SELECT ${erasedHash('key', 'owner', '$4')} AS hash, $2::timestamptz AS until WHERE $4 IS NOT NULL
    UNION SELECT ${erasedHash('id', 'owner', 'id')}, CASE WHEN owner = tenant THEN 'infinity' ELSE $2 END FROM unnest($5) id
  ) named WHERE owner IS NOT NULL ORDER BY hash`;

const START = `
  WITH job AS (
    INSERT INTO delivery.jobs (id, created_at, tenant, kind, choice)
    SELECT $1, $2, $3::text, 'erase', jsonb_strip_nulls(jsonb_build_object('key', $4::text, 'eventIds', $5::text[], 'isOperators', $6::bool))
    WHERE (SELECT count(*) FROM delivery.jobs WHERE tenant = $3 AND subscription_id IS NULL AND finished_at IS NULL) < ${WAITING_AT_ONCE}
    RETURNING *
  ), ${rememberErased(NAMED, '$2::timestamptz')}
  TABLE job`;

function erasureView(row: JobRow): ErasureView {
  const { events, deliveries: cancelled, rejections } = row;
  return {
    ...progressOf(row),
    events,
    cancelled,
    rejections,
    copiesUntil: row.copies_until?.toISOString() ?? null,
  };
}

@RpcApi('erasures')
export class Erasures implements ErasuresApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly eraser: Eraser,
    private readonly owners: OwnerRequests,
    private readonly outbox: Outbox,
    private readonly browser: Browser,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  async start({ tenant, key, eventIds, within }: Ask<ErasuresApi['start']>): Promise<ErasureView> {
    if ((key === undefined) === (eventIds === undefined))
      throw invalidField('key', 'Give either the key whose events are to be erased, or their eventIds.');
    if (!(await this.directory.catchUp()).tenant(tenant) && tenant !== EVERY_TENANT)
      throw notFound('tenant', tenant);
    const ends = key === undefined ? null : JSON.stringify(await this.#ends());
    const now = clock.date();
    const values = [
      `job_${sortableId(now.getTime())}`,
      now,
      tenant,
      key,
      eventIds,
      within === undefined,
      ends,
    ];
    const [job] = await this.database.rows<JobRow>(START, values);
    if (!job) {
      const message = `The tenant has the limit of ${WAITING_AT_ONCE} erasures waiting. Try again when some have finished.`;
      throw new Refusal('conflict', 'too_many_jobs', message);
    }
    this.outbox.wake();
    // Before the answer, so that what the caller publishes next is kept.
    await this.eraser.settle(job.id);
    await this.owners.announceJob(tenant);
    return erasureView(job);
  }

  /** Where each partition that the router reads ends now. A topic that does not answer is left to its records' times. */
  async #ends(): Promise<Record<string, number>> {
    const sources = this.directory.snapshot.sources().map(({ topic }) => topic);
    const asking = [...new Set([this.topics.events, ...this.settings.eventTopics, ...sources])].map(
      async (topic) => {
        const ends = await this.browser.offsets(topic, 'end').catch(() => []);
        return ends.map((end, partition) => [`${topic}/${partition}`, end] as const);
      },
    );
    return Object.fromEntries((await Promise.all(asking)).flat());
  }

  async get({ tenant, id }: One): Promise<ErasureView> {
    const query = `SELECT * FROM delivery.jobs WHERE id = $1 AND tenant = $2 AND kind = 'erase'`;
    const [row] = await this.database.rows<JobRow>(query, [id, tenant]);
    if (!row) throw notFound('erasure', id);
    return erasureView(row);
  }
}
