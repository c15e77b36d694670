import { Directory, whyCannotSend } from '#directory';
import { sortableFloor, sortableId } from '#ids';
import { Database } from '#postgres';
import { invalidField, notFound, Refusal } from '#refusals';
import { pageOf, readCursor, RpcApi, type Answer, type Ask, type ReplaysApi, type ReplayView } from '#rpc';
import { OwnerRequests } from './owner-requests.js';
import type { ReplayRow } from './replay-runner.js';

const RUNNING_AT_ONCE = 5;

function replayView(row: ReplayRow): ReplayView {
  const { id, status, total, scanned, queued } = row;
  return {
    id,
    subscriptionId: row.subscription_id,
    status,
    only: row.scope,
    since: row.since.toISOString(),
    until: row.until.toISOString(),
    total,
    scanned,
    queued,
    createdAt: row.created_at.toISOString(),
    finishedAt: row.finished_at?.toISOString() ?? null,
  };
}

@RpcApi('replays')
export class Replays implements ReplaysApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly owners: OwnerRequests,
  ) {}

  async start({ tenant, subscriptionId, only, ...period }: Ask<ReplaysApi['start']>): Promise<ReplayView> {
    const subscription = (await this.directory.catchUp()).subscription(subscriptionId);
    if (subscription?.tenant !== tenant) throw notFound('subscription', subscriptionId);
    if (!subscription.started)
      throw new Refusal('conflict', 'subscription_cannot_send', whyCannotSend(subscription));
    const now = new Date();
    const since = new Date(period.since);
    const until = new Date(Math.min(now.getTime(), Date.parse(period.until ?? now.toISOString())));
    if (since >= until) throw invalidField('since', 'Must be in the past, and before "until".');

    const [row] = await this.database.rows<ReplayRow>(
      `INSERT INTO delivery.replays (id, tenant, subscription_id, scope, since, until, after_ref, created_at)
       SELECT $1, $2, $3::text, $4, $5, $6, $7, $8
       WHERE (SELECT count(*) FROM delivery.replays WHERE subscription_id = $3 AND status = 'running') < ${RUNNING_AT_ONCE}
       RETURNING *`,
      [
        `job_${sortableId(now.getTime())}`,
        tenant,
        subscriptionId,
        only,
        since,
        until,
        sortableFloor(since.getTime()),
        now,
      ],
    );
    if (!row) {
      const message = `The subscription has the limit of ${RUNNING_AT_ONCE} replays running. Wait for one to finish.`;
      throw new Refusal('conflict', 'too_many_replays', message);
    }
    await this.owners.announceJob(subscriptionId);
    return replayView(row);
  }

  async get({ tenant, subscriptionId, id }: Ask<ReplaysApi['get']>): Promise<ReplayView> {
    const query = 'SELECT * FROM delivery.replays WHERE id = $1 AND tenant = $2 AND subscription_id = $3';
    const [row] = await this.database.rows<ReplayRow>(query, [id, tenant, subscriptionId]);
    if (!row) throw notFound('replay', id);
    return replayView(row);
  }

  async list({ tenant, subscriptionId, limit, cursor }: Ask<ReplaysApi['list']>): Answer<ReplaysApi['list']> {
    const rows = await this.database.rows<ReplayRow>(
      'SELECT * FROM delivery.replays WHERE tenant = $1 AND subscription_id = $2 AND id < $3 ORDER BY id DESC LIMIT $4',
      [tenant, subscriptionId, readCursor(cursor, /^job_\w+$/) ?? '~', limit + 1],
    );
    return pageOf(rows, limit, (row) => row.id, replayView);
  }
}
