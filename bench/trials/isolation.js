import { prepareRounds } from '../measure.js';
import { Product } from '../product.js';
import { startReceiver } from '../receiver/receiver.js';
import { median } from '../report.js';
import latency from '../scenarios/latency.js';
import { SILENT_RECEIVERS, SilentTenant } from './silent.js';

/** Three rounds of 15 s span the moment, 30 s in, when all the silent requests time out together. */
const EVENTS = 1500;

export default {
  title: `p99 beside ${SILENT_RECEIVERS} silent receivers owed 100,000`,
  target: 'at most 2 times the calm p99',
  async run({ runs, scale, seed, defer }) {
    const receiver = await startReceiver();
    const product = new Product();
    defer(
      () => product.stop(),
      () => receiver.close(),
    );
    await product.start({});
    const { round, faults, close } = await prepareRounds(latency, { product, receiver, scale, seed });
    const silent = new SilentTenant((...call) => product.callTenants(...call), seed);
    defer(close, () => silent.close());
    const rounds = async () => {
      const p99s = [];
      while (p99s.length < runs) p99s.push((await round(EVENTS)).p99Ms);
      return p99s;
    };

    await round(EVENTS);
    const calm = await rounds();
    await (await silent.start()).oweUpTo(100_000 * scale);
    const held = silent.openRequests;
    const beside = await rounds();
    const ratio = median(beside) / median(calm);
    const result = `${ratio.toFixed(2)} times: ${median(beside).toFixed(1)} ms against ${median(calm).toFixed(1)} ms`;
    return { result, figures: { calm, beside, held, owed: silent.owed }, faults };
  },
};
