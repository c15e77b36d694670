import { startRounds } from '../measure.js';
import { median, whole } from '../report.js';
import single from '../scenarios/single.js';
import { productUs } from '../usage.js';

const KIB = 1024;
const SIZES = { '10 KiB': 10 * KIB, '100 KiB': 100 * KIB, '1 MiB': KIB * KIB };
const ROUND_BYTES = 128 * KIB * KIB;

export default {
  async run({ runs, scale, seed, defer }) {
    const { round, faults } = await startRounds(single, { scale, seed, defer });
    const rounds = Object.fromEntries(Object.keys(SIZES).map((size) => [size, []]));
    // The sizes take turns, and the first pass only warms up.
    for (let pass = 0; pass <= runs; pass++) {
      for (const [size, bodyBytes] of Object.entries(SIZES)) {
        const result = await round(ROUND_BYTES / bodyBytes, { bodyBytes });
        const kibibytes = (result.deliveries * bodyBytes) / KIB;
        if (pass > 0)
          rounds[size].push({
            ...result,
            usPerKiB: productUs(result.cpuUs) / kibibytes,
            mibPerSecond: kibibytes / KIB / result.seconds,
          });
      }
    }
    const findings = Object.entries(rounds).map(([size, results]) => {
      const middle = (name) => median(results.map((result) => result[name]));
      return {
        title: `CPU for each KiB of a ${size} body`,
        result: `${middle('usPerKiB').toFixed(1)} µs, at ${whole(middle('mibPerSecond'))} MiB/s`,
        target: 'no more than at 10 KiB',
      };
    });
    return { findings, figures: rounds, faults };
  },
};
