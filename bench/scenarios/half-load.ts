import { restAtRate, restFlood } from '../publishers.js';
import type { Scenario, Servers } from '../work.js';
import single from './single.js';

/** The build that warms up first sets the rate for both. In a comparison that is the commit. */
type Load = Servers & { perSecond?: number };

export default {
  ...single,
  title: 'Latency at half of the full rate',
  events: 10_000,
  timed: true,
  servers: () => Promise.resolve({ settings: {}, close: () => undefined }),
  setUp({ product, servers: load }) {
    const full = restFlood(product, (_, index) => ((sentAt[index] = performance.now()), {}));
    const sentAt: number[] = [];
    return {
      async publish(workload, count) {
        if (sentAt.length > 0) {
          const steady = restAtRate(product, load!.perSecond!);
          return steady.publish(workload, count).finally(steady.close);
        }
        await full.publish(workload, count);
        // By its second half, the warm-up has reached the full rate.
        const half = count >> 1;
        load!.perSecond ??= (500 * half) / (performance.now() - sentAt[half]!);
      },
      close: full.close,
    };
  },
} satisfies Scenario<Load>;
