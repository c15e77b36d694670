import { setTimeout as sleep } from 'node:timers/promises';
import { addPeriod, copyLog } from '../growth/copies.js';
import { startRounds, type Round } from '../measure.js';
import { restAtRate } from '../publishers.js';
import { whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import type { Trial } from '../work.js';

const COPIES = 50;
const EVENTS_A_SECOND = 100;
const ROUND_SECONDS = 10;
const AGE_MS = 40 * 86_400_000;

export default {
  extraSeconds: 300,

  async run({ main, scale, seed, defer, signal }) {
    const { product, round, faults } = await startRounds(
      fanOut,
      { main, scale, seed, defer },
      { HOOKYARD_PURGE_INTERVAL: '200ms' },
    );
    const { deliveries } = await round(fanOut.events);
    const startsAt = Date.now() - AGE_MS;
    const { since, until } = await addPeriod(product, COPIES, startsAt);
    await copyLog(product, ['event_log', 'event_ids', 'delivery_log'], COPIES, startsAt);

    const steady = restAtRate(product, EVENTS_A_SECOND);
    const watcher = await product.connect();
    defer(steady.close, () => watcher.end());
    const traffic = () => round((EVENTS_A_SECOND * ROUND_SECONDS) / scale, { timed: true, by: steady });
    await traffic();
    const calm = await traffic();

    let isPurging = true;
    const purging = (async () => {
      await watcher.query('INSERT INTO delivery.log_periods VALUES ($1, $2)', [since, until]);
      const startedAt = performance.now();
      const isThere = async () =>
        (await watcher.query('SELECT FROM delivery.log_periods WHERE since = $1', [since])).rows.length > 0;
      while (await isThere()) await sleep(100, undefined, { signal });
      isPurging = false;
      return (performance.now() - startedAt) / 1000;
    })();
    const during: Round[] = [];
    const [seconds] = await Promise.all([
      purging,
      (async () => {
        while (isPurging) during.push(await traffic());
      })(),
    ]);

    const p99Ms = Math.max(...during.map((each) => each.p99Ms!));
    const findings = [
      {
        title: `Purging ${whole(deliveries * COPIES)} deliveries`,
        result: `${seconds.toFixed(1)} s`,
        target: '10 s',
      },
      {
        title: 'p99 meanwhile',
        result: `${whole(p99Ms)} ms against ${whole(calm.p99Ms)} ms`,
        target: 'at most doubled',
      },
    ];
    return {
      findings,
      measures: { 'purge, s': seconds, 'p99 ms meanwhile': p99Ms },
      figures: { seconds, calm, during },
      faults,
    };
  },
} satisfies Trial;
