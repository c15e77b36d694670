import { setTimeout as sleep } from 'node:timers/promises';
import { DAY } from '#values';
import { HeavyTenant, times, TYPE } from '../neighbours/heavy-tenant.js';
import { Product } from '../product.js';
import { whole } from '../report.js';
import { measured, productUs, UsageMeter } from '../usage.js';
import type { Trial } from '../work.js';

const [WAITING, BATCH, TIMED] = [1_000_000, 1000, 200];
const WATCH_MS = 10_000;

export default {
  needs: 'audiences',
  extraSeconds: 600,
  async run({ main, scale, signal, defer }) {
    const product = new Product(main);
    defer(() => product.stop());
    await product.start({});
    const heavy = await new HeavyTenant(product, 'later', signal).start();
    defer(() => heavy.close());
    await heavy.subscribe(1);
    const schedule = (dueAts: number[]) =>
      heavy.call(
        'POST',
        '/events',
        dueAts.map((at) => ({ type: TYPE, deliverAt: new Date(at), data: at })),
      );
    const idle = async () => {
      await product.restart();
      await sleep(WATCH_MS);
      const meter = new UsageMeter(product.child.pid!, process.pid);
      await sleep(WATCH_MS);
      const { cpuUs, peakBytes } = measured(await meter.finish());
      return { nodeMB: peakBytes.node / 1e6, percent: productUs(cpuUs) / WATCH_MS / 10 };
    };

    const before = await idle();
    const batches = Math.ceil((WAITING * scale) / BATCH);
    for (let batch = 0; batch < batches; batch++)
      await schedule(times(BATCH, () => Date.now() + DAY * (1 + 28 * Math.random())));
    const stored = async () =>
      (await product.sql<{ n: number }>('SELECT count(*)::int AS n FROM delivery.scheduled'))[0]!.n;
    await heavy.until(
      'them to be stored',
      async () => (await sleep(1000, true)) && (await stored()) === batches * BATCH,
    );
    await product.sql('VACUUM ANALYZE delivery.scheduled');
    const after = await idle();

    const lateMs: number[] = [];
    heavy.onRequest = (body) =>
      Promise.resolve(lateMs.push(Date.now() - (JSON.parse(body.toString()) as { data: number }).data));
    await schedule(times(TIMED, (n) => Date.now() + 2000 + 37 * n));
    await heavy.receive(TIMED);
    const latest = Math.max(...lateMs);
    const cost = ({ nodeMB, percent }: typeof before) =>
      `${whole(nodeMB)} MB and ${percent.toFixed(1)}% of a core`;
    const title = `${whole(batches * BATCH)} scheduled events`;
    return {
      findings: [
        {
          title: `Idle with ${title}`,
          result: `${cost(after)}; with none, ${cost(before)}`,
          target: 'the same',
        },
        {
          title: `The latest of ${TIMED} that come due among them`,
          result: `${whole(latest)} ms`,
          target: 'under 1,000 ms',
        },
      ],
      measures: { 'latest, ms': latest, MB: after.nodeMB },
      figures: { before, after, latest },
      faults: { early: lateMs.filter((ms) => ms < 0).length, missing: batches * BATCH - (await stored()) },
    };
  },
} satisfies Trial;
