import type { Stats } from '#client';
import { addFaults } from '../faults.js';
import { addBystanders } from '../growth/bystanders.js';
import { askTheLog, buryRareDeliveries, slowestOf } from '../growth/questions.js';
import { storedBytes } from '../growth/storage.js';
import { startRounds, type Installation } from '../measure.js';
import { signedPercent, whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import { median } from '../statistics.js';
import { inTurn } from '../turns.js';
import { residentBytes } from '../usage.js';
import type { Trial } from '../work.js';

const FEW_SUBSCRIPTIONS = 1000;
const MANY_SUBSCRIPTIONS = 100_000;
const DELIVERIES = 3_000_000;
const FILLING_ROUND_EVENTS = 25_000;

/** The two take turns, so that a change in the machine's speed meets both. */
async function compare(small: Installation, large: Installation, runs: number) {
  const pairs = [];
  for (let run = 0; run < runs; run++)
    pairs.push(await inTurn(run, { small, large }, (side) => side.round(fanOut.events)));
  const largeRate = median(pairs.map((pair) => pair.large.rate));
  const smallRate = median(pairs.map((pair) => pair.small.rate));
  const change = signedPercent(median(pairs.map((pair) => pair.large.rate / pair.small.rate)));
  return { pairs, largeRate, result: `${change}: ${whole(largeRate)}/s against ${whole(smallRate)}/s` };
}

async function logged({ product }: Installation) {
  return (await product.call<Stats>('GET', '/stats')).totals.attempts;
}

export default {
  extraSeconds: 1200,
  async run({ main, runs, scale, seed, defer, progress }) {
    const start = async (subscriptions: number) => {
      const side = await startRounds(fanOut, { main, scale, seed, defer });
      await addBystanders(side, subscriptions);
      await side.round(fanOut.warmUpEvents);
      return side;
    };
    const small = await start(FEW_SUBSCRIPTIONS);
    const large = await start(MANY_SUBSCRIPTIONS * scale);
    const rare = await buryRareDeliveries(large.product);
    const crowded = await compare(small, large, runs);
    progress(`with many subscriptions, ${crowded.result}`);

    const filling = [];
    while ((await logged(large)) < DELIVERIES * scale) {
      filling.push({ ...(await large.round(FILLING_ROUND_EVENTS)), endedAt: new Date().toISOString() });
      progress(`${whole(await logged(large))} deliveries logged, at ${whole(filling.at(-1)!.rate)}/s`);
    }
    const full = await compare(small, large, runs);
    const deliveries = await logged(large);
    const stored = await storedBytes(large.product);
    const p95Ms = await askTheLog(large.product, rare, filling[filling.length >> 1]!.endedAt);
    const [slowestPath, slowestMs] = slowestOf(Object.entries(p95Ms));
    const readySeconds = await large.product.restart();
    const restartedBytes = residentBytes([large.product.child]);

    const each = (sizes: Record<string, number>) =>
      Object.values(sizes).reduce((sum, bytes) => sum + bytes) / deliveries;
    const findings = [
      ['Fan-out among 100,000 subscriptions', crowded.result, 'within 20% of that among 1,000'],
      ['The same on a log of 3,000,000', full.result, 'within 20% of that on a new log'],
      [
        `The slowest of ${Object.keys(p95Ms).length} questions`,
        `p95 ${whole(slowestMs)} ms: ${slowestPath}`,
        '100 ms',
      ],
      ['Ready after a restart, servers included', `${readySeconds.toFixed(1)} s`, '15 s'],
      [
        'Bytes for each delivery',
        `${whole(each(stored.tables))} in tables, ${whole(stored.wal / deliveries)} of write-ahead log, ${whole(each(stored.topics))} in Kafka`,
        '400, 1,100',
      ],
    ] as const;
    return {
      findings: findings.map(([title, result, target]) => ({ title, result, target })),
      measures: {
        'deliveries/s among many subscriptions': crowded.largeRate,
        'deliveries/s on a full log': full.largeRate,
        'slowest question, p95 ms': slowestMs,
        'ready after a restart, s': readySeconds,
        'table bytes a delivery': each(stored.tables),
        'write-ahead log bytes a delivery': stored.wal / deliveries,
        'Kafka bytes a delivery': each(stored.topics),
      },
      figures: { crowded, filling, full, deliveries, stored, p95Ms, readySeconds, restartedBytes },
      faults: addFaults({ ...small.faults }, large.faults),
    };
  },
} satisfies Trial;
