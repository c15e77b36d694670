import { beforeAll, describe, expect, test } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { consenting, isEvent, verified } from './partners.js';

const hookyard = useHookyard({
  HOOKYARD_MODULES: 'rewards',
  HOOKYARD_PARTITIONS: '1',
  HOOKYARD_SWEEP_INTERVAL: '10m',
});
const newReceiver = useReceivers();
const numbers = (count) => Array.from({ length: count }, (_, n) => n);

describe('batches', () => {
  beforeAll(() =>
    hookyard.admin.ok('PUT', '/v1/dialects/lists', { extends: 'standard', batch: { wrapper: 'events' } }),
  );

  /** A subscription that finds these events waiting when it is enabled. */
  async function backlog(fields, events, script = undefined) {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    receiver.reply(consenting(script));
    const subscription = await verified(tenant, receiver.url(), fields);
    await tenant.change(subscription, { enabled: false });
    const ids = await tenant.publish(...events);
    await tenant.until('/deliveries?limit=1000', { data: ids.map(() => ({ status: 'pending' })) });
    await tenant.change(subscription, { enabled: true });
    const all = (status) => tenant.until('/deliveries?limit=1000', { data: ids.map(() => ({ status })) });
    const batches = () =>
      receiver.requests.filter(isEvent).map(({ json }) => (json.events ?? json).map(({ data }) => data));
    return { tenant, receiver, ids, all, batches };
  }

  test.each(['lists', 'event-grid'])(
    'that are too large are split in order, and only an event that is too large alone fails (%s)',
    async (dialect) => {
      const events = Array.from({ length: 40 }, (_, n) => ({
        key: 'k',
        data: n === 30 ? 'x'.repeat(3000) : n,
      }));
      const fields = { dialect, batch: { maxEvents: 50 }, ordered: true, retry: { maxAttempts: 1 } };
      const { tenant, receiver, ids } = await backlog(fields, events, ({ body }) =>
        body.length > 2000 ? 413 : 200,
      );
      await tenant.deliveryOf(ids[39], { status: 'succeeded' });
      await tenant.deliveryOf(ids[30], { status: 'dead', lastStatusCode: 413 });
      const requests = receiver.requests.filter(isEvent);
      const taken = requests
        .filter(({ status }) => status === 200)
        .flatMap(({ json }) => json.events ?? json);
      expect(taken.map(({ data }) => data)).toEqual([...events.keys()].filter((n) => n !== 30));
      expect(requests.length).toBeLessThan(25);
    },
  );

  test('take what is waiting, up to maxEvents, and never wait to fill', async () => {
    const { tenant, receiver, all, batches } = await backlog(
      { dialect: 'event-grid', batch: { maxEvents: 10 } },
      numbers(25).map((data) => ({ data })),
    );
    await all('succeeded');
    expect(batches().sort((a, b) => a[0] - b[0])).toEqual(
      [0, 10, 20].map((from) => numbers(25).slice(from, from + 10)),
    );
    await tenant.publish({ id: 'alone' });
    const { payload } = await tenant.deliveryOf('alone', { status: 'succeeded' });
    expect(payload).toBe(receiver.requests.at(-1).body.toString());
  });

  test('stay within maxBytes, and a larger event goes alone', async () => {
    const events = numbers(12).map((n) => ({
      key: 'k',
      data: { n, text: 'x'.repeat(n === 5 ? 3000 : 100) },
    }));
    const { receiver, all, batches } = await backlog(
      { dialect: 'lists', batch: { maxEvents: 100, maxBytes: 900 } },
      events,
    );
    await all('succeeded');
    expect(batches().map((batch) => batch.map(({ n }) => n))).toEqual([
      [0, 1, 2],
      [3, 4],
      [5],
      [6, 7, 8],
      [9, 10, 11],
    ]);
    expect(receiver.requests.filter(({ body }) => body.length > 900)).toHaveLength(1);
  });

  test("fail whole, and keep each key's order through retries", async () => {
    const accepted = [];
    let requests = 0;
    const fields = {
      dialect: 'cloudevents',
      batch: { maxEvents: 7 },
      retry: { schedule: ['20ms'], maxAttempts: 50 },
    };
    const { all, batches } = await backlog(
      fields,
      numbers(90).map((data) => ({ key: `k${data % 9}`, data })),
      ({ json }) => {
        if (requests++ % 3 === 0) return 500;
        accepted.push(...json.map(({ data }) => data));
        return 200;
      },
    );
    const { data } = await all('succeeded');
    for (const key of numbers(9))
      expect(accepted.filter((n) => n % 9 === key)).toEqual(numbers(10).map((n) => n * 9 + key));
    expect(data.reduce((sum, { attemptCount }) => sum + attemptCount, 0)).toBe(batches().flat().length);
  });

  test('do not let a manual retry overtake the head of its key', async () => {
    const fields = { dialect: 'lists', batch: { maxEvents: 5 }, retry: { schedule: ['1h'] } };
    const { tenant, receiver, ids, all, batches } = await backlog(
      fields,
      numbers(2).map((data) => ({ key: 'k', data })),
      () => 500,
    );
    await all('failed');
    const head = await tenant.deliveryOf(ids[0]);
    const follower = await tenant.deliveryOf(ids[1], { blockedBy: head.id });
    expect((await tenant.request('POST', `/deliveries/${follower.id}/retry`)).status).toBe(409);
    receiver.reply(200);
    await tenant.ok('POST', `/deliveries/${head.id}/retry`);
    await all('succeeded');
    expect(batches()).toEqual([
      [0, 1],
      [0, 1],
    ]);
  });
});

describe('a module', () => {
  test('gets the matching events on its topic, in order and byte for byte, and they are logged', async () => {
    const tenant = await hookyard.tenant({ dialect: 'event-grid' });
    const subscription = await tenant.ok('POST', '/subscriptions', {
      module: 'rewards',
      eventTypes: ['sale.*'],
      filter: { n: { $gte: 1 } },
    });
    expect(subscription).toMatchObject({ url: null, module: 'rewards', verification: 'none', ordered: true });
    const events = numbers(20).map(
      (n) => `{"id":"e${n}","type":"sale.recorded","key":"k","data":{"n": ${n}.00}}`,
    );
    await tenant.ok('POST', '/events', `[${events}]`);
    const records = await hookyard.records('module.rewards', 19, tenant.id);
    expect(records.map(({ value }) => JSON.parse(value).data.n)).toEqual(numbers(20).slice(1));
    const { id, payload } = await tenant.deliveryOf('e1', { status: 'succeeded' });
    expect(payload).toContain('"data":{"n": 1.00}');
    const [{ key, value, headers }] = records;
    expect([key, value, headers['hookyard-delivery-id']].map(String)).toEqual(['k', payload, id]);
    expect(await tenant.ok('POST', `/subscriptions/${subscription.id}/test`)).toMatchObject({ ok: true });

    const receiver = await newReceiver();
    expect(await tenant.change(subscription, { url: receiver.url() })).toMatchObject({
      module: null,
      verification: 'pending',
    });
    expect(await tenant.change(subscription, { module: 'rewards' })).toMatchObject({
      url: null,
      verification: 'none',
    });
  });

  test.each([
    [{}, 'url'],
    [{ module: 'billing' }, 'module'],
    [{ module: 'rewards', url: 'http://127.0.0.1:1/' }, 'module'],
    [{ module: 'rewards', headers: { 'X-A': 'b' } }, 'headers'],
    [{ module: 'rewards', batch: { maxEvents: 2 } }, 'batch'],
    [{ url: 'http://127.0.0.1:1/', batch: { maxEvents: 2 } }, 'batch'],
  ])('or a URL is needed, with what it can take: %j is refused', async (fields, field) => {
    const { status, body } = await (
      await hookyard.tenant()
    ).request('POST', '/subscriptions', { eventTypes: ['*'], ...fields });
    expect([status, body.errors]).toMatchObject([400, [{ field }]]);
  });
});
