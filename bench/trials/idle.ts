import { setTimeout as sleep } from 'node:timers/promises';
import { startRounds } from '../measure.js';
import single from '../scenarios/single.js';
import { measured, UsageMeter } from '../usage.js';
import type { Trial } from '../work.js';

/** V8 gives memory back within the first minute of quiet. */
const SETTLE_MS = 60_000;
const WATCH_MS = 30_000;

export default {
  async run(setting) {
    const { product, receiver, round, faults } = await startRounds(single, setting);
    await round(single.events);
    await sleep(SETTLE_MS);
    const startedAt = performance.now();
    const meter = new UsageMeter(product.child.pid!, receiver.pid);
    await sleep(WATCH_MS);
    const { cpuUs, peakBytes } = measured(await meter.finish());
    const percent = cpuUs.node / (performance.now() - startedAt) / 10;
    const result = `${percent.toFixed(1)}% of a core, ${Math.round(peakBytes.node / 1e6)} MB`;
    return {
      findings: [{ title: 'Node when idle, after a burst', result, target: 'under 2% of a core and 200 MB' }],
      measures: { '% of a core': percent, MB: peakBytes.node / 1e6 },
      figures: { cpuUs, peakBytes },
      faults,
    };
  },
} satisfies Trial;
