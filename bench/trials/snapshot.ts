import { startRounds } from '../measure.js';
import { whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import { median } from '../statistics.js';
import type { Trial } from '../work.js';

const SECONDS = 600;

/** Two installations take turns at the end, so that a change in the machine's speed meets both. */
export default {
  extraSeconds: 2 * SECONDS,
  async run({ main, runs, scale, seed, defer, progress }) {
    const start = () => startRounds(fanOut, { main, scale: 1, seed, defer });
    const held = await start();
    await held.round(fanOut.warmUpEvents);
    const backup = await held.product.connect();
    defer(() => backup.end());
    await backup.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
    const rates = [];
    for (const until = performance.now() + SECONDS * scale * 1000; performance.now() < until;) {
      rates.push((await held.round(fanOut.events)).rate);
      progress(`${whole(rates.at(-1))}/s`);
    }

    const free = await start();
    await free.round(fanOut.warmUpEvents);
    const pairs: [under: number, usual: number][] = [];
    while (pairs.length < runs)
      pairs.push([(await held.round(fanOut.events)).rate, (await free.round(fanOut.events)).rate]);
    const under = median(pairs.map(([rate]) => rate));
    const usual = median(pairs.map(([, rate]) => rate));
    const title = `Fan-out after ${whole(SECONDS * scale)} s at full rate under a held snapshot`;
    const result = `${whole((100 * under) / usual)}%: ${whole(under)}/s against ${whole(usual)}/s`;
    return {
      findings: [{ title, result, target: '80%' }],
      measures: { 'deliveries/s under a snapshot': under },
      figures: { rates, pairs },
      faults: held.faults,
    };
  },
} satisfies Trial;
