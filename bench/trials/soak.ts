import { availableParallelism } from 'node:os';
import { startRounds } from '../measure.js';
import type { Product } from '../product.js';
import { restAtRate } from '../publishers.js';
import type { Latency } from '../receiver/ledger.js';
import { signedPercent, whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import { median } from '../statistics.js';
import { residentBytes, stolenUs } from '../usage.js';
import type { Trial } from '../work.js';
import { clock } from '../workload.js';

const SECONDS = 600;

type Sample = ReturnType<typeof sampleOf>;
type Tenth = Latency & ReturnType<typeof usageIn>;

/** The first three tenths of the run against the last three. */
function drift(tenths: Tenth[], name: keyof Tenth, unit: string) {
  const values = tenths.map((tenth) => tenth[name]);
  const [early, late] = [median(values.slice(0, 3)), median(values.slice(-3))];
  const change = early >= 1 ? `${signedPercent(late / early)}: ` : '';
  return `${change}${whole(early)}${unit}, then ${whole(late)}${unit}`;
}

function sampleOf(product: Product) {
  return { at: clock(), mebibytes: residentBytes([product.child]) / 2 ** 20, stolenUs: stolenUs() };
}

function usageIn(samples: Sample[], tenth: number) {
  const edge = (n: number) => Math.round(((samples.length - 1) * n) / 10);
  const own = samples.slice(edge(tenth), edge(tenth + 1) + 1);
  const growth = (name: keyof Sample) => own.at(-1)![name] - own[0]![name];
  return {
    mebibytes: median(own.map(({ mebibytes }) => mebibytes)),
    stolenPercent: (100 * growth('stolenUs')) / growth('at') / availableParallelism(),
  };
}

export default {
  extraSeconds: SECONDS,
  async run({ main, runs, scale, seed, defer, progress }) {
    const { product, round, faults } = await startRounds(fanOut, { main, scale, seed, defer });
    await round(fanOut.warmUpEvents);
    const rates = [];
    while (rates.length < runs) rates.push((await round(fanOut.events)).rate);
    const eventsASecond = Math.round(median(rates) / fanOut.subscriptions / 2);
    progress(`holding ${eventsASecond} events a second`);

    const steady = restAtRate(product, eventsASecond);
    const samples = [sampleOf(product)];
    const sampling = setInterval(() => samples.push(sampleOf(product)), Math.min(1, scale) * 1000);
    defer(steady.close, () => clearInterval(sampling));
    const held = await round(eventsASecond * SECONDS, { timed: true, by: steady });
    const tenths = held.tenths!.map((latency, tenth) => ({ ...latency, ...usageIn(samples, tenth) }));

    const findings = [
      [`Node's memory over ten minutes at ${whole(held.rate)}/s`, drift(tenths, 'mebibytes', ' MiB'), 'flat'],
      ['p50 meanwhile', drift(tenths, 'p50Ms', ' ms'), 'flat'],
      ['p99 meanwhile', drift(tenths, 'p99Ms', ' ms'), 'flat'],
      ['Time stolen by the host meanwhile', drift(tenths, 'stolenPercent', '%'), ''],
    ] as const;
    return {
      findings: findings.map(([title, result, target]) => ({ title, result, target })),
      // Each build holds half of its own full rate, so the other figures go with this one.
      measures: {
        'deliveries/s held': held.rate,
        'p50 ms': held.p50Ms!,
        'p99 ms': held.p99Ms!,
        'MiB at the end': tenths.at(-1)!.mebibytes,
      },
      figures: { rates, held: { ...held, tenths } },
      faults,
    };
  },
} satisfies Trial;
