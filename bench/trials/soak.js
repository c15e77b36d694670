import { availableParallelism } from 'node:os';
import { startRounds } from '../measure.js';
import { restAtRate } from '../publishers.js';
import { median, signedPercent, whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import { residentBytes, stolenUs } from '../usage.js';
import { clock } from '../workload.js';

const SECONDS = 600;

/** The first three tenths of the run against the last three. */
function drift(tenths, name, unit) {
  const values = tenths.map((tenth) => tenth[name]);
  const [early, late] = [values.slice(0, 3), values.slice(-3)].map(median);
  const change = early >= 1 ? `${signedPercent(late / early)}: ` : '';
  return `${change}${whole(early)}${unit}, then ${whole(late)}${unit}`;
}

function sampleOf(product) {
  return { at: clock(), mebibytes: residentBytes([product.child]) / 2 ** 20, stolenUs: stolenUs() };
}

function usageIn(samples, tenth) {
  const edge = (n) => Math.round(((samples.length - 1) * n) / 10);
  const own = samples.slice(edge(tenth), edge(tenth + 1) + 1);
  const growth = (name) => own.at(-1)[name] - own[0][name];
  return {
    mebibytes: median(own.map(({ mebibytes }) => mebibytes)),
    stolenPercent: (100 * growth('stolenUs')) / growth('at') / availableParallelism(),
  };
}

export default {
  extraSeconds: SECONDS,
  async run({ runs, scale, seed, defer, progress }) {
    const { product, round, faults } = await startRounds(fanOut, { scale, seed, defer });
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
    const tenths = held.tenths.map((latency, tenth) => ({ ...latency, ...usageIn(samples, tenth) }));

    const findings = [
      [`Node's memory over ten minutes at ${whole(held.rate)}/s`, drift(tenths, 'mebibytes', ' MiB'), 'flat'],
      ['p50 meanwhile', drift(tenths, 'p50Ms', ' ms'), 'flat'],
      ['p99 meanwhile', drift(tenths, 'p99Ms', ' ms'), 'flat'],
      ['Time stolen by the host meanwhile', drift(tenths, 'stolenPercent', '%'), ''],
    ];
    return {
      findings: findings.map(([title, result, target]) => ({ title, result, target })),
      figures: { rates, held: { ...held, tenths } },
      faults,
    };
  },
};
