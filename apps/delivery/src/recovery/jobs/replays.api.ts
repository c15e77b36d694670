import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type ReplaysApi,
  type ReplayView,
} from '#contracts';
import { Database } from '#postgres';
import { clock, firstIdAt, invalidField, notFound } from '#values';
import { BY_SUBSCRIPTION, laneOf } from '../../queue/sql.js';
import { jobView } from './job.js';
import type { Replay } from './replays.js';
import { cannotSend, Starting } from './starting.js';

const OF_SUBSCRIPTION = `SELECT * FROM delivery.jobs WHERE kind = 'replay' AND tenant = $1 AND subscription_id = $2`;

const IN_PERIOD = `id > $2 AND id < $3 AND ${BY_SUBSCRIPTION}`;

/** What has been queued again since a replay began, and still waits or has been given up. */
const OUTSTANDING = `
  SELECT (SELECT count(*) FROM delivery.queue WHERE lane = ${laneOf('$1')} AND ${IN_PERIOD} AND requeued AND queued_at >= $4)::int
    + (SELECT count(*) FROM delivery.owed WHERE subscription_id = $1 AND ${IN_PERIOD} AND NOT is_skipped AND at > $4)::int AS count`;

function replayView(row: Replay): ReplayView {
  const { kind, deliveries: queued, ...job } = jobView(row);
  const { only, since, until } = row.choice;
  const period = { since: new Date(since).toISOString(), until: new Date(until).toISOString() };
  return { ...job, only, ...period, total: row.total, scanned: row.scanned, queued, arrived: 0 };
}

@RpcApi('replays')
export class ReplayJobs implements ReplaysApi {
  constructor(
    private readonly database: Database,
    private readonly starting: Starting,
  ) {}

  async start({ only, since, until, ...target }: Ask<ReplaysApi['start']>): Promise<ReplayView> {
    const subscription = await this.starting.subscription(target);
    if (!subscription.started) throw cannotSend(subscription);
    const isUpToNow = !until || Date.parse(until) >= clock.wall();
    const end = isUpToNow ? clock.now() : Date.parse(until);
    if (Date.parse(since) >= end) throw invalidField('since', 'Must be in the past, and before "until".');
    const choice = {
      only,
      isUpToNow,
      since: new Date(since).toISOString(),
      until: new Date(end).toISOString(),
    };
    return replayView(await this.starting.start('replay', subscription, choice));
  }

  async get({ tenant, subscriptionId, id }: Ask<ReplaysApi['get']>): Promise<ReplayView> {
    const [row] = await this.database.rows<Replay>(`${OF_SUBSCRIPTION} AND id = $3`, [
      tenant,
      subscriptionId,
      id,
    ]);
    if (!row) throw notFound('replay', id);
    return this.#withArrivals(replayView(row));
  }

  async list({ tenant, subscriptionId, limit, cursor }: Ask<ReplaysApi['list']>): Answer<ReplaysApi['list']> {
    const rows = await this.database.rows<Replay>(
      `${OF_SUBSCRIPTION} AND id < $3 ORDER BY id DESC LIMIT $4`,
      [tenant, subscriptionId, readCursor(cursor, /^job_\w+$/) ?? '~', limit + 1],
    );
    const page = pageOf(rows, limit, (row) => row.id, replayView);
    for (const replay of page.data) await this.#withArrivals(replay);
    return page;
  }

  async #withArrivals(replay: ReplayView): Promise<ReplayView> {
    const { subscriptionId, since, until, createdAt, queued } = replay;
    if (queued === 0) return replay;
    const period = [firstIdAt(Date.parse(since)), firstIdAt(Date.parse(until) + 1)];
    const [left] = await this.database.rows<{ count: number }>(OUTSTANDING, [
      subscriptionId,
      ...period,
      createdAt,
    ]);
    return Object.assign(replay, { arrived: Math.max(0, queued - left!.count) });
  }
}
