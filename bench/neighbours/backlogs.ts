import { setTimeout as sleep } from 'node:timers/promises';
import type { Erasure, Job, Stats } from '#client';
import type { Producer } from '#kafka';

import { whole } from '../report.js';
import { staged, type Cases } from './case.js';
import { times, TYPE, type HeavyTenant } from './heavy-tenant.js';

async function backfill(heavy: HeavyTenant, producer: Producer, count: number, keys = 1024) {
  const data = { note: 'x'.repeat(950) };
  const recordOf = (n: number) => {
    const key = `k${n % keys}`;
    return {
      topic: 'hookyard.events',
      key,
      value: Buffer.from(JSON.stringify({ type: TYPE, tenant: heavy.id, key, data })),
    };
  };
  for (let first = 0; first < count; first += 500)
    await producer.send(times(500, (n) => recordOf(first + n)));
}

export default {
  'failing-at-once': {
    title: '50,000 deliveries to ten receivers that answer 500 at once, for 15 s',
    prepare: (heavy) =>
      heavy.subscribe(10, () => ({ ordered: false, retry: { schedule: ['5s'], maxAttempts: 20 } })),
    async act(heavy, { producer }) {
      heavy.status = 500;
      await backfill(heavy, producer, 5000);
      await sleep(15_000);
      heavy.remark = `${whole(heavy.arrivals)} failed requests`;
      Object.assign(heavy, { status: 200, arrivals: 0 });
      await heavy.receive(50_000);
    },
  },
  cancelling: staged({
    title: 'Cancelling 100,000 waiting deliveries',
    needs: 'cancelling of waiting deliveries',
    async prepare(heavy, { producer }) {
      const id = await heavy.subscribeOne();
      await heavy.asOperator('PATCH', `/subscriptions/${id}`, { enabled: false });
      await backfill(heavy, producer, 100_000);
      await heavy.until(
        'the queue',
        async () => (await heavy.asOperator<Stats>('GET', '/stats')).backlog.count === 100_000,
      );
      return id;
    },
    async act(heavy, _, id) {
      const { deliveries } = await heavy.complete<Job>(`/subscriptions/${id}/cancel-waiting`, '/jobs', {});
      if (deliveries !== 100_000) throw new Error(`It cancelled ${deliveries}.`);
    },
  }),
  erasing: {
    title: 'Erasing a key with 10,000 events and 100,000 deliveries',
    needs: 'erasures',
    async prepare(heavy, { producer }) {
      await heavy.subscribe(10, () => ({ ordered: false }));
      await backfill(heavy, producer, 10_000, 1);
      await heavy.receive(100_000);
    },
    async act(heavy) {
      const { events } = await heavy.complete<Erasure>('/erasures', '/erasures', { key: 'k0' });
      if (events !== 10_000) throw new Error(`It erased ${events}.`);
    },
  },
  'old-replay': staged({
    title: 'The first 20 s of a replay of 1,000,000 events past maxAge, to a slow receiver',
    async prepare(heavy) {
      const id = await heavy.subscribeOne({ ordered: false, retry: { maxAge: '1h' } });
      await heavy.product.sql(
        `INSERT INTO delivery.event_log (received_at, tenant, id, ref, type, timestamp, hash, data)
         SELECT now(), $1, 'e' || n, (SELECT min(since) FROM delivery.log_periods) || lpad(n::text, 10, '0'), $2, '', '', '{}' FROM generate_series(1, 1000000) n`,
        [heavy.id, TYPE],
      );
      await heavy.product.sql('CHECKPOINT');
      return id;
    },
    async act(heavy, _, id) {
      heavy.onRequest = () => sleep(500);
      await heavy.call('POST', `/subscriptions/${id}/replay`, {
        since: '2020-01-01T00:00:00Z',
        only: 'missing',
      });
      await Promise.all([sleep(20_000), heavy.receive(100)]);
    },
    finish(heavy, id) {
      return heavy.asOperator('DELETE', `/subscriptions/${id}`);
    },
  }),
  'large-backlogs': staged({
    title: 'A new process meets 40 backlogs of twenty 1 MiB events',
    target: { peakMiB: 600 },
    async prepare(heavy) {
      const paths = (await heavy.subscribe(40)).map(({ id }) => `/subscriptions/${id}`);
      for (const path of paths) await heavy.asOperator('PATCH', path, { enabled: false });
      const data = JSON.stringify(times(26_000, () => crypto.randomUUID()));
      for (let sent = 0; sent < 20; sent++) await heavy.publish(1, data);
      await heavy.until(
        'the queue',
        async () => (await heavy.asOperator<Stats>('GET', '/stats')).backlog.count === 800,
      );
      await heavy.product.restart();
      await heavy.asOperator('POST', '/events', { type: 'warming.up', data: {} });
      await sleep(3000);
      return paths;
    },
    async act(heavy, _, paths) {
      heavy.onRequest = () => sleep(800);
      await Promise.all(paths.map((path) => heavy.asOperator('PATCH', path, { enabled: true })));
      await heavy.receive(800);
    },
  }),
  backfill: {
    title: '100,000 events written to Kafka at once, for 10 subscriptions',
    target: { worstMs: 2000 },
    prepare: (heavy) => heavy.subscribe(10),
    async act(heavy, { producer }) {
      await backfill(heavy, producer, 100_000);
      await heavy.receive(1_000_000);
    },
  },
} satisfies Cases;
