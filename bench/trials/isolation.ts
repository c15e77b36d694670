import { startRounds } from '../measure.js';
import latency from '../scenarios/latency.js';
import { median } from '../statistics.js';
import type { Trial } from '../work.js';
import { SILENT_RECEIVERS, SilentTenant } from './silent.js';

/** Three rounds of 15 s span the moment, 30 s in, when all the silent requests time out together. */
const EVENTS = 1500;

export default {
  async run({ main, runs, scale, seed, defer }) {
    const { product, round, faults } = await startRounds(latency, { main, scale, seed, defer });
    const silent = new SilentTenant((...call) => product.callTenants(...call), seed);
    defer(() => silent.close());
    const rounds = async () => {
      const p99s = [];
      while (p99s.length < runs) p99s.push((await round(EVENTS)).p99Ms!);
      return p99s;
    };

    await round(EVENTS);
    const calm = await rounds();
    await (await silent.start()).oweUpTo(100_000 * scale);
    const held = silent.openRequests;
    const beside = await rounds();
    const ratio = median(beside) / median(calm);
    const result = `${ratio.toFixed(2)} times: ${median(beside).toFixed(1)} ms against ${median(calm).toFixed(1)} ms`;
    return {
      findings: [
        {
          title: `p99 beside ${SILENT_RECEIVERS} silent receivers owed 100,000`,
          result,
          target: 'at most 2 times the calm p99',
        },
      ],
      measures: { 'calm p99 ms': median(calm), 'p99 ms beside silent receivers': median(beside) },
      figures: { calm, beside, held, owed: silent.owed },
      faults,
    };
  },
} satisfies Trial;
