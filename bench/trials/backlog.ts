import { setTimeout as sleep } from 'node:timers/promises';
import { signedPercent } from '../report.js';
import { median } from '../statistics.js';
import { residentBytes } from '../usage.js';
import type { Trial } from '../work.js';
import { startServices } from './cluster.js';
import { SilentTenant } from './silent.js';

/** Longer than the requests' timeout, so that results are stored and more of the backlog is paged in. */
const SAMPLE_SECONDS = 40;

export default {
  async run(setting) {
    const { scale, seed, defer } = setting;
    const { call, firstOf } = await startServices(setting, 1);
    const silent = new SilentTenant(call, seed);
    defer(() => silent.close());
    await silent.start();

    const mebibytesAt = async (backlog: number) => {
      await silent.oweUpTo(backlog * scale);
      const samples = [];
      while (samples.length < SAMPLE_SECONDS)
        samples.push(await sleep(1000).then(() => residentBytes([firstOf('delivery').child!])));
      return median(samples) / 2 ** 20;
    };
    const small = await mebibytesAt(100_000);
    const large = await mebibytesAt(1_000_000);
    const slowestMs: Record<string, number> = {};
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
      measures: { 'MiB at 100,000 owed': small, 'MiB at 1,000,000 owed': large },
      figures: { small, large, owed: silent.owed, slowestMs },
      faults: {},
    };
  },
} satisfies Trial;
