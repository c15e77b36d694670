import { startRounds, type Round } from '../measure.js';
import { whole } from '../report.js';
import single from '../scenarios/single.js';
import { median } from '../statistics.js';
import { measured, productUs } from '../usage.js';
import type { Trial } from '../work.js';

const KIB = 1024;
const SIZES = { '10 KiB': 10 * KIB, '100 KiB': 100 * KIB, '1 MiB': KIB * KIB };
const ROUND_BYTES = 128 * KIB * KIB;

interface Cost {
  usPerKiB: number;
  mibPerSecond: number;
}

export default {
  async run({ main, runs, scale, seed, defer }) {
    const { round, faults } = await startRounds(single, { main, scale, seed, defer });
    const rounds: Record<string, (Round & Cost)[]> = {};
    // The sizes take turns, and the first pass only warms up.
    for (let pass = 0; pass <= runs; pass++) {
      for (const [size, bodyBytes] of Object.entries(SIZES)) {
        const result = await round(ROUND_BYTES / bodyBytes, { bodyBytes });
        const kibibytes = (result.deliveries * bodyBytes) / KIB;
        if (pass > 0)
          (rounds[size] ??= []).push({
            ...result,
            usPerKiB: productUs(measured(result).cpuUs) / kibibytes,
            mibPerSecond: kibibytes / KIB / result.seconds,
          });
      }
    }
    const measures: Record<string, number> = {};
    const findings = Object.entries(rounds).map(([size, results]) => {
      const middle = (name: keyof Cost) => median(results.map((result) => result[name]));
      measures[`µs for each KiB of ${size}`] = middle('usPerKiB');
      return {
        title: `CPU for each KiB of a ${size} body`,
        result: `${middle('usPerKiB').toFixed(1)} µs, at ${whole(middle('mibPerSecond'))} MiB/s`,
        target: 'no more than at 10 KiB',
      };
    });
    return { findings, measures, figures: rounds, faults };
  },
} satisfies Trial;
