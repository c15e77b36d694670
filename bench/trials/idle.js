import { setTimeout as sleep } from 'node:timers/promises';
import { Product } from '../product.js';
import { UsageMeter } from '../usage.js';

const SETTLE_MS = 15_000;
const WATCH_MS = 20_000;

export default {
  async run({ defer }) {
    const product = new Product();
    defer(() => product.stop());
    await product.start({});
    await sleep(SETTLE_MS);
    const startedAt = performance.now();
    const meter = new UsageMeter(product.child.pid, process.pid);
    await sleep(WATCH_MS);
    const { cpuUs, peakBytes } = await meter.finish();
    const percent = cpuUs.node / (performance.now() - startedAt) / 10;
    return {
      findings: [
        {
          title: 'Node when idle',
          result: `${percent.toFixed(1)}% of a core, ${Math.round(peakBytes.node / 1e6)} MB`,
          target: 'under 2% of a core and 200 MB',
        },
      ],
      figures: { cpuUs, peakBytes },
      faults: {},
    };
  },
};
