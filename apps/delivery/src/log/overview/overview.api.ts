import {
  RpcApi,
  type Ask,
  type Flow,
  type Overview,
  type OverviewApi,
  type OverviewWindow,
} from '#contracts';
import { Directory } from '#directory';
import { Database, epochMs } from '#postgres';
import { clock, firstIdAt, millis, MINUTE, SECOND } from '#values';
import { Credentials } from '../../sending/credentials.js';
import { Lag } from './lag.js';
import { flowOf, FLOWS } from './totals.js';
import { findTrouble } from './trouble.js';

const STEPS: Record<OverviewWindow, string> = { '1h': '1m', '24h': '30m' };
const RATES_OVER_MS = 5 * MINUTE;

const MINUTES = `SELECT ${epochMs('at')} AS at, ${FLOWS.map((name) => `${name}::float8`).join()} FROM delivery.totals WHERE at >= $1`;

const REJECTIONS = `
  SELECT code, count(*)::int FROM (SELECT code, redriven_at FROM delivery.rejections WHERE id > $1 ORDER BY id DESC LIMIT 5000) latest
  WHERE redriven_at IS NULL GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20`;

/** Reads running totals and a sample of the queue, and never the log. */
@RpcApi('overview')
export class Overviews implements OverviewApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly lag: Lag,
    private readonly credentials: Credentials,
  ) {}

  async get({ window }: Ask<OverviewApi['get']>): Promise<Overview> {
    const [now, step] = [clock.now(), STEPS[window]];
    const stepMs = millis(step);
    const steps = millis(window) / stepMs;
    const start = (Math.floor(now / stepMs) + 1 - steps) * stepMs;
    const [minutes, rejections, lag, trouble] = await Promise.all([
      this.database.rows<Flow & { at: number }>(MINUTES, [new Date(start)]),
      this.database.rows<Overview['rejections'][number]>(REJECTIONS, [`rej_${firstIdAt(start)}`]),
      this.lag.read(),
      findTrouble(this.database, this.directory.snapshot),
    ]);
    for (const worst of trouble.subscriptions) {
      const subscription = this.directory.snapshot.subscription(worst.id);
      if (subscription?.sealedUrls) worst.url = this.credentials.of(subscription, now).url;
    }
    const between = (from: number, to = Infinity): Flow => {
      const some = minutes.filter(({ at }) => at >= from && at < to);
      return flowOf((name) => some.reduce((sum, minute) => sum + minute[name], 0));
    };
    const lately = now - (now % MINUTE) - RATES_OVER_MS;
    const latest = between(lately);
    const series = Array.from({ length: steps }, (_, place) => start + place * stepMs).map((at) => ({
      at: new Date(at).toISOString(),
      ...between(at, at + stepMs),
    }));
    const rates = flowOf((name) => Number(((latest[name] * SECOND) / (now - lately)).toPrecision(3)));
    return { window, step, rates, totals: between(start), series, lag, rejections, ...trouble };
  }
}
