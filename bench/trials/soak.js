import { startRounds } from '../measure.js';
import { restAtRate } from '../publishers.js';
import { median, signedPercent, whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import { residentBytes } from '../usage.js';

const SECONDS = 600;

/** The first three tenths of the run against the last three. */
function drift(tenths, unit) {
  const [early, late] = [tenths.slice(0, 3), tenths.slice(-3)].map(median);
  return `${signedPercent(late / early)}: ${whole(early)} ${unit}, then ${whole(late)} ${unit}`;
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
    const samples = [];
    const sampling = setInterval(() => samples.push(residentBytes([product.child]) / 2 ** 20), 1000);
    defer(steady.close, () => clearInterval(sampling));
    const held = await round(eventsASecond * SECONDS, { timed: true, by: steady });
    const edge = (tenth) => Math.round((samples.length * tenth) / 10);
    const mebibytes = held.tenths.map((_, tenth) => median(samples.slice(edge(tenth), edge(tenth + 1))));

    const findings = [
      [`Node's memory over ten minutes at ${whole(held.rate)}/s`, drift(mebibytes, 'MiB')],
      [
        'p50 meanwhile',
        drift(
          held.tenths.map(({ p50Ms }) => p50Ms),
          'ms',
        ),
      ],
      [
        'p99 meanwhile',
        drift(
          held.tenths.map(({ p99Ms }) => p99Ms),
          'ms',
        ),
      ],
    ];
    return {
      findings: findings.map(([title, result]) => ({ title, result, target: 'flat' })),
      figures: { rates, held, mebibytes },
      faults,
    };
  },
};
