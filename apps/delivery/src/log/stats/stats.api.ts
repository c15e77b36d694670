import { RpcApi, type Ask, type StatsApi, type StatsView, type StatsWindow } from '#contracts';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { clock, millis, notFound } from '#values';
import { BY_SUBSCRIPTION, laneOf } from '../../queue/sql.js';
import { tally, type BandCounts } from './tally.js';

const STEPS: Record<StatsWindow, string> = { '1h': '1m', '24h': '1h', '7d': '1d', '30d': '1d' };
/** Counting takes time in proportion, so it stops here. */
const BACKLOG_CAP = 100_000;

/** Reads the running totals that results keep, so its cost does not grow with the log. */
@RpcApi('stats')
export class Stats implements StatsApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
  ) {}

  async of({ tenant, subscriptionId, window, until }: Ask<StatsApi['of']>): Promise<StatsView> {
    if (
      subscriptionId !== undefined &&
      (await this.directory.catchUp()).subscription(subscriptionId)?.tenant !== tenant
    ) {
      throw notFound('subscription', subscriptionId);
    }
    const step = STEPS[window];
    const stepMs = millis(step);
    const steps = millis(window) / stepMs;
    const start = (Math.floor(clock.now() / stepMs) + 1 - steps) * stepMs;
    const [rows, backlog] = await Promise.all([
      this.database.rows<BandCounts & { place: number }>(
        `SELECT floor((date_part('epoch', at) * 1000 - $3) / $4)::int AS place, band, sum(succeeded)::float8 AS succeeded,
           sum(failed)::float8 AS failed, sum(dead)::float8 AS dead, sum(duration_ms)::float8 AS "durationMs"
         FROM delivery.stats WHERE tenant = $1 AND ($2::text IS NULL OR subscription_id = $2) AND at >= $5 AND at < $6 GROUP BY 1, 2`,
        [tenant, subscriptionId, start, stepMs, new Date(start), until ? new Date(until) : 'infinity'],
      ),
      this.#backlog(tenant, subscriptionId),
    ]);
    const series = Array.from({ length: steps }, (_, place) => ({
      at: new Date(start + place * stepMs).toISOString(),
      ...tally(rows.filter((row) => row.place === place)),
    }));
    return { window, step, totals: tally(rows), series, backlog };
  }

  async #backlog(tenant: string, subscriptionId: string | undefined): Promise<StatsView['backlog']> {
    // One condition alone, so that its index answers without the table.
    const ours =
      subscriptionId === undefined ? 'tenant = $1' : `lane = ${laneOf('$1')} AND ${BY_SUBSCRIPTION}`;
    const [row] = await this.database.rows<{ count: number; oldest: Date | null }>(
      `SELECT (SELECT count(*)::int FROM (SELECT FROM delivery.queue WHERE ${ours} LIMIT ${BACKLOG_CAP + 1}) some_) AS count,
         (SELECT queued_at FROM delivery.queue WHERE ${ours} ORDER BY id LIMIT 1) AS oldest`,
      [subscriptionId ?? tenant],
    );
    const { count, oldest } = row!;
    return {
      count: Math.min(count, BACKLOG_CAP),
      capped: count > BACKLOG_CAP,
      oldestAt: oldest?.toISOString() ?? null,
    };
  }
}
