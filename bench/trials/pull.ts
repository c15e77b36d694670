import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { Hookyard, verify, type NewKey, type PulledWebhook } from '#client';
import { drainRate } from '../backlog.js';
import { addFaults, type Faults } from '../faults.js';
import { Product } from '../product.js';
import { restAtRate } from '../publishers.js';
import { Ledger } from '../receiver/ledger.js';
import { startReceiver } from '../receiver/receiver.js';
import { median } from '../statistics.js';
import { residentBytes } from '../usage.js';
import type { Trial } from '../work.js';
import { clock, readMark, SECRET, TENANT, Workload } from '../workload.js';

const BACKLOG = 30_000;
/** Few enough that each finds the pull waiting. */
const TIMED = { events: 120, perSecond: 20 };
const [IDLE_SUBSCRIPTIONS, IDLE_PULLS] = [100, 5000];
const PULL = { destination: { type: 'pull' } } as const;

async function idleCost(
  product: Product,
  key: string,
): Promise<{ mebibytes: number; later: number; connections: number }> {
  const ids: string[] = [];
  while (ids.length < IDLE_SUBSCRIPTIONS) ids.push((await product.subscribe(null, PULL)).id);
  const read = async () => {
    const busy = `SELECT count(*)::int FROM pg_stat_activity WHERE backend_type = 'client backend'`;
    return [
      residentBytes([product.child]) / 2 ** 20,
      (await product.sql<{ count: number }>(busy))[0]!.count,
    ] as const;
  };
  const pool = new Pool(product.origin, { connections: IDLE_PULLS });
  const pull = async (n: number, wait: string) => {
    const path = `/v1/tenants/${TENANT}/subscriptions/${ids[n % ids.length]}/pull`;
    const { statusCode, body } = await pool.request({
      method: 'POST',
      path,
      headers: { authorization: `Bearer ${key}` },
      body: JSON.stringify({ wait }),
    });
    await body.dump();
    if (statusCode !== 200) throw new Error(`A pull got ${statusCode}.`);
  };
  for (let n = 0; n < 200; n++) await pull(n, '0s');
  const before = await read();
  const pulls: Promise<void>[] = [];
  for (let n = 0; n < IDLE_PULLS; n++) {
    pulls.push(pull(n, '30s').then(() => pull(n, '15s')));
    // It is awaited below.
    pulls.at(-1)!.catch(() => undefined);
    if (n % 100 === 0) await sleep(100);
  }
  await sleep(10_000);
  const during = await read();
  // Each has been answered once by then, and waits again.
  await sleep(28_000);
  const [later] = await read();
  await Promise.all(pulls).finally(() => pool.destroy());
  for (const id of ids) await product.call('DELETE', `/subscriptions/${id}`);
  return { mebibytes: during[0] - before[0], later: later - before[0], connections: during[1] - before[1] };
}

export default {
  needs: 'destinations',
  async run({ main, runs, scale, seed, defer, progress, nodeOptions }) {
    const [product, receiver] = [new Product(main), await startReceiver()];
    defer(() => product.stop(), receiver.close);
    await product.start({ settings: { HOOKYARD_MAX_SUBSCRIPTIONS: '1000' }, nodeOptions });
    const { key } = await product.call<NewKey>('POST', '/keys', { permissions: ['pull'] });
    // First, while no earlier work has grown the heap.
    const idle = await idleCost(product, key);
    progress(`idle pulls: ${JSON.stringify(idle)}`);

    const { webhooks } = new Hookyard({ url: product.origin, key });
    const consumer = (ledger: Ledger) => (id: string, signal: AbortSignal) => {
      const note = (_: unknown, webhook: PulledWebhook) => {
        ledger.record(0, readMark(Buffer.from(webhook.body)), clock());
        // As many as the receiver checks.
        if (ledger.distinct % 100 === 0) verify({ ...webhook, secret: SECRET });
      };
      return webhooks.consume(TENANT, id, note, { secret: null, signal, concurrency: 1000 });
    };
    const faults: Faults = {};
    let round = 0;
    /** Gives the rate, or with `timed` the p50. */
    const measure = async (isPulled: boolean, events: number, timed: boolean): Promise<number> => {
      const workload = new Workload(seed, round++);
      const owed = { round: workload.round, subscriptions: 1, events, timed };
      const ledger = new Ledger(owed);
      await receiver.open(owed);
      const [target, consume] = isPulled ? [PULL, consumer(ledger)] : [{ url: receiver.url(0) }];
      let rate = 0;
      if (timed) {
        const [{ id }, done, publisher] = [
          await product.subscribe(null, target),
          new AbortController(),
          restAtRate(product, TIMED.perSecond),
        ];
        const consuming = consume?.(id, done.signal);
        await publisher.publish(workload, events).finally(publisher.close);
        await sleep(500);
        done.abort();
        await consuming;
        await product.call('DELETE', `/subscriptions/${id}`);
      } else rate = await drainRate(product, target, workload, events, consume);
      const summary = isPulled ? ledger.summary() : await receiver.summary();
      addFaults(faults, summary.faults);
      return summary.p50Ms ?? rate;
    };
    const inTurns = async (events: number, timed: boolean): Promise<[pushed: number, pulled: number]> => {
      const figures: [number[], number[]] = [[], []];
      for (let pass = 0; pass <= runs; pass++)
        for (const which of pass % 2 ? [0, 1] : [1, 0]) {
          const figure = await measure(which === 1, Math.ceil((events * scale) / (pass > 0 ? 1 : 3)), timed);
          progress(`${which ? 'pull' : 'push'}: ${figure.toFixed(1)}`);
          if (pass > 0) figures[which]!.push(figure);
        }
      return [median(figures[0]), median(figures[1])];
    };
    const [pushRate, pullRate] = await inTurns(BACKLOG, false);
    const [pushMs, pullMs] = await inTurns(TIMED.events, true);

    return {
      findings: [
        {
          title: 'One consumer drains a backlog',
          result: `${Math.round(pullRate)}/s, against ${Math.round(pushRate)}/s pushed`,
          target: 'no less',
        },
        {
          title: 'p50 to a waiting pull',
          result: `${pullMs.toFixed(1)} ms, against ${pushMs.toFixed(1)} ms pushed`,
          target: 'within 10 ms more',
        },
        {
          title: `${IDLE_PULLS} idle pulls`,
          result: `${Math.round(idle.mebibytes)} MiB, then ${Math.round(idle.later)} MiB once each has been answered and asked again;  ${idle.connections} more connections to PostgreSQL`,
          target: 'under 100 MiB, and none',
        },
      ],
      measures: {
        'pulled a second': pullRate,
        'ms to a waiting pull': pullMs,
        'MiB for idle pulls': idle.mebibytes,
      },
      figures: { pushRate, pullRate, pushMs, pullMs, idle },
      faults,
    };
  },
} satisfies Trial;
