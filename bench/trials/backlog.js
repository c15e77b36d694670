import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../test/chaos/cluster.js';
import { Operator } from '../../test/chaos/operator.js';
import { median, signedPercent } from '../report.js';
import { residentBytes } from '../usage.js';
import { SilentTenant } from './silent.js';

/** Longer than the requests' timeout, so that results are stored and more of the backlog is paged in. */
const SAMPLE_SECONDS = 40;

export default {
  async run({ scale, seed, defer, signal }) {
    const cluster = new Cluster();
    const operator = new Operator(cluster, signal);
    const silent = new SilentTenant((...call) => operator.call(...call), seed);
    defer(
      () => silent.close(),
      () => cluster.close(),
    );
    await cluster.start(1, 1);
    await silent.start();

    const mebibytesAt = async (backlog) => {
      await silent.oweUpTo(backlog * scale);
      const samples = [];
      while (samples.length < SAMPLE_SECONDS)
        samples.push(await sleep(1000).then(() => residentBytes([cluster.of('delivery')[0].child])));
      return median(samples) / 2 ** 20;
    };
    const small = await mebibytesAt(100_000);
    const large = await mebibytesAt(1_000_000);
    const slowestMs = {};
    for (const path of ['/stats', '/deliveries', '/deliveries?status=pending']) {
      const times = [];
      while (times.length < 20) {
        const startedAt = performance.now();
        await silent.call('GET', path);
        times.push(performance.now() - startedAt);
      }
      slowestMs[path] = Math.round(Math.max(...times));
    }
    return {
      findings: [
        {
          title: 'Delivery memory at a backlog of 1,000,000',
          result: `${signedPercent(large / small)}: ${Math.round(large)} MiB against ${Math.round(small)} MiB`,
          target: 'within 25% of that at 100,000',
        },
      ],
      figures: { small, large, owed: silent.owed, slowestMs },
      faults: {},
    };
  },
};
