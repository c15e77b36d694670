import { expect, test } from '@jest/globals';
import { Hookyard } from '#client';
import { DAY } from '#values';
import { eventually } from '../harness/eventually.js';
import { useFolder } from '../operations/tools.js';
import { uniqueName } from '../harness/servers.js';
import { jsonLines } from '../moving/mover.js';
import { operator } from '../operators/scene.js';
import { dataOf, killAndRestart, outcomesOf } from './scene.js';

export function manyTests(hookyard, newReceiver) {
  const publish = (event, api = hookyard.admin) =>
    api.request('POST', '/v1/events', { type: 'price.changed', data: {}, ...event });
  const folder = useFolder();
  const subscribed = async (receiver, fields = {}) => {
    const tenant = await hookyard.tenant(fields);
    await tenant.subscribe(receiver.url(`/${tenant.id}`));
    return tenant;
  };

  test('by list and by label, on REST, Kafka and a source, each tenant gets its own and learns of no other', async () => {
    const [receiver, region] = [await newReceiver(), uniqueName('region')];
    const [one, other] = [
      await subscribed(receiver, { labels: { region, tier: '1' } }),
      await subscribed(receiver, { labels: { region } }),
    ];
    const outsider = await subscribed(receiver);
    const topic = `${hookyard.prefix}prices`;
    await hookyard.kafka.ensureTopics([{ name: topic, partitions: 1, config: {} }]);
    const map = { id: 'source', type: 'price.changed', tenants: '{value.to}', data: '{value.price}' };
    await hookyard.admin.ok('PUT', `/v1/sources/${topic}`, { map, startAt: 'earliest' });

    const tenants = [one.id, other.id];
    expect((await publish({ id: 'list', tenants })).status).toBe(202);
    await publish({ id: 'label', labels: { region } });
    await publish({ id: 'labels', labels: { region, tier: '1' } });
    await publish({ id: 'own', tenant: outsider.id });
    await hookyard.produce([{ value: { id: 'kafka', type: 'price.changed', tenants, data: {} } }]);
    await hookyard.produce([{ value: { to: tenants, price: {} } }], 'prices');
    await receiver.waitFor(10);

    const idsAt = ({ id }) =>
      receiver.requests
        .filter(({ path }) => path === `/${id}`)
        .map(({ json }) => json.id)
        .sort();
    expect([one, other, outsider].map(idsAt)).toEqual([
      ['kafka', 'label', 'labels', 'list', 'source'],
      ['kafka', 'label', 'list', 'source'],
      ['own'],
    ]);
    const delivery = await one.deliveryOf('list', { status: 'succeeded' });
    expect(JSON.stringify([delivery, await one.get('/events/list')])).not.toContain(other.id);
  });

  test('a bad tenant is named. It refuses a call, and on Kafka costs the others nothing', async () => {
    const receiver = await newReceiver();
    const [one, other] = [await subscribed(receiver), await subscribed(receiver)];
    const tenants = [one.id, 'nobody', 'no such id!', other.id];
    expect((await publish({ tenants })).text).toMatch(/nobody.*no such id!/);
    for (const event of [{}, { tenants: [] }, { tenant: one.id, tenants }, { labels: 'eu' }])
      expect((await publish(event)).status).toBe(400);
    await expect(one.publish({ tenants: [other.id] })).rejects.toThrow(/Only an operator/);
    const narrowed = await operator(hookyard, ['publish'], { tenants: [one.id] });
    for (const event of [{ tenants: [one.id, other.id] }, { labels: {} }, { tenant: other.id }])
      expect((await publish(event, narrowed)).status).toBe(403);

    await hookyard.produce([{ value: { id: 'partly', type: 'price.changed', tenants, data: {} } }]);
    await receiver.waitFor(2);
    const rejection = await eventually(async () => {
      const { data } = await hookyard.admin.get('/v1/rejected-events');
      expect(data[0].reason).toMatch(/nobody/);
      return data[0];
    });
    await hookyard.tenant({}, 'nobody');
    await hookyard.admin.ok('POST', '/v1/rejected-events/redrive', { ids: [rejection.id] });
    await eventually(() => hookyard.admin.get('/v1/tenants/nobody/events/partly'));
    await one.deliveryOf('partly', { attemptCount: 1 });
    expect(receiver.requests).toHaveLength(2);
  });

  test("a parent gets its children's events where it asks, each naming the child, under its own plan", async () => {
    const receiver = await newReceiver();
    await hookyard.admin.ok('PUT', '/v1/plans/parents', { eventTypes: ['*'], hide: { '*': ['secret'] } });
    const parent = await subscribed(receiver, { plan: 'parents' });
    await parent.subscribe(receiver.url('/children'), { includeChildren: true });
    const children = [
      await hookyard.tenant({ parent: parent.id }),
      await hookyard.tenant({ parent: parent.id }),
    ];
    await expect(hookyard.tenant({ parent: children[0].id })).rejects.toThrow(/400.*parent/);
    for (const child of children) await child.publish({ id: 'same', key: 'k', data: { n: 1, secret: 2 } });

    const requests = await receiver.waitFor(2);
    expect(
      requests
        .map(({ path, headers, json }) => [path, headers['hookyard-tenant'], json.id, json.data])
        .sort(),
    ).toEqual(children.map(({ id }) => ['/children', id, 'same', { n: 1 }]).sort());
    const copy = `${children[0].id}:same`;
    await parent.deliveryOf(copy);
    expect(await outcomesOf(parent, copy)).toEqual(['delivery', 'of_a_child']);

    await hookyard.admin.ok('POST', `/v1/tenants/${children[0].id}/erasures`, { key: 'k' });
    await parent.until(`/events/${copy}`, { erased: true });
    expect(await parent.get(`/events/${children[1].id}:same`)).toMatchObject({ erased: false });

    await hookyard.admin.ok('PUT', `/v1/tenants/${children[1].id}`, { parent: null });
    await hookyard.admin.ok('POST', `/v1/tenants/${children[1].id}/erasures`, { key: 'k' });
    await parent.until(`/events/${children[1].id}:same`, { erased: true });
  });

  test('an erasure in one tenant leaves the others theirs, and one across tenants leaves nothing', async () => {
    const [receiver, marker] = [await newReceiver(), uniqueName('person')];
    const [one, other] = [await subscribed(receiver), await subscribed(receiver)];
    const event = { key: 'cus_1', data: { marker } };
    await publish({ id: 'shared', tenants: [one.id, other.id], ...event });
    await other.publish({ id: 'own', ...event }, { id: 'kept', key: 'cus_2' });
    await receiver.waitFor(4);
    await hookyard.admin.ok('POST', `/v1/tenants/${one.id}/erasures`, { key: 'cus_1' });
    await one.until('/events/shared', { erased: true });
    expect((await other.get('/events/shared')).data).toEqual({ marker });

    const { id } = await hookyard.admin.ok('POST', '/v1/erasures', { key: 'cus_1' });
    await eventually(async () =>
      expect(await hookyard.admin.get(`/v1/erasures/${id}`)).toMatchObject({ status: 'completed' }),
    );
    const { data } = await other.get('/events');
    expect(Object.fromEntries(data.map(({ id, erased }) => [id, erased]))).toEqual({
      shared: true,
      own: true,
      kept: false,
    });
    expect(await storedCopies(marker)).toBe(0);
  });

  const storedCopies = async (text: string) => {
    const holding = (table, column) =>
      `(SELECT count(*) FROM delivery.${table} WHERE position($1::bytea IN ${column}) > 0)`;
    const [{ copies }] = await hookyard.sql(
      `SELECT (${holding('event_log', 'data')} + ${holding('payloads', 'body')})::int AS copies`,
      [text],
    );
    return copies;
  };

  test('the client and the command line do the same', async () => {
    const receiver = await newReceiver();
    const [id, region] = [uniqueName('tenant'), uniqueName('region')];
    const run = async (...words) => expect(await hookyard.run(...words)).toMatchObject({ code: 0 });
    await run('plans', 'put', 'typed', '--events', 'price.*', '--hide', '{"*": ["cost"]}');
    await run('tenants', 'put', id, '--plan', 'typed', '--labels', JSON.stringify({ region }));
    const tenant = await hookyard.tenant({}, id);
    await tenant.subscribe(receiver.url());
    const event = (n, more = {}) => ({
      id: `e${n}`,
      type: 'price.changed',
      key: 'sku',
      data: { n, cost: 1 },
      ...more,
    });
    const { events } = new Hookyard({ url: hookyard.origin, key: hookyard.adminKey });
    await events.publish({ labels: { region } }, event(1));
    await events.publish({ tenants: [id] }, [event(2), event(3, { deliverAt: new Date(Date.now() + DAY) })]);
    await run(
      'publish',
      '--addressed',
      folder.write('events.jsonl', JSON.stringify(event(4, { tenants: [id] }))),
    );
    expect(dataOf(await receiver.waitFor(3))).toEqual([{ n: 1 }, { n: 2 }, { n: 4 }]);

    await run('withdraw', 'e3', '--tenant', id);
    expect(await outcomesOf(tenant, 'e3')).toEqual(['withdrawn']);
    await run('erase', '--everywhere', '--key', 'sku', '--yes');
    expect(await tenant.get('/events/e4')).toMatchObject({ erased: true });
  });

  test("an event to 10,000 tenants is stored once, and reaches each once through a kill, in its key's order", async () => {
    const [receiver, marker] = [await newReceiver(), uniqueName('once')];
    const tenants = Array.from({ length: 10_000 }, (_, n) => `many-${n}`);
    const listening = tenants.filter((_, n) => n % 20 === 19);
    const lines = [
      ...tenants.map((id) => ({ kind: 'tenant', id })),
      ...listening.map((tenant) => ({
        kind: 'subscription',
        tenant,
        url: receiver.url(`/${tenant}`),
        eventTypes: ['*'],
        signed: false,
      })),
    ];
    while (lines.length > 0) await hookyard.admin.ok('POST', '/v1/import', jsonLines(lines.splice(0, 5000)));
    expect((await publish({ tenants: [...tenants, 'one-more'] })).text).toMatch(/1 to 10000/);

    expect((await publish({ id: 'wide', key: 'k', tenants, data: { marker } })).body).toEqual({
      ids: ['wide'],
    });
    await publish({ id: 'after', key: 'k', tenant: tenants.at(-1), data: { n: 2 } });
    await receiver.waitFor(50);
    await killAndRestart(hookyard);
    await eventually(
      async () => {
        const [counts] =
          await hookyard.sql(`SELECT count(*)::int AS events, count(DISTINCT tenant)::int AS tenants,
        (SELECT count(*)::int FROM delivery.delivery_log WHERE tenant LIKE 'many-%') AS deliveries FROM delivery.event_log WHERE id = 'wide'`);
        expect(counts).toEqual({ events: 10_000, tenants: 10_000, deliveries: listening.length + 1 });
      },
      { timeout: 90_000 },
    );
    // A request that was under way at the kill comes again, under its id.
    const requests = [...new Map(receiver.requests.map((one) => [one.headers['webhook-id'], one])).values()];
    expect(requests.map(({ path }) => path.slice(1)).sort()).toEqual([...listening, tenants.at(-1)].sort());
    expect(dataOf(requests, `/${tenants.at(-1)}`)).toEqual([{ marker }, { n: 2 }]);
    expect(await storedCopies(marker)).toBe(1);
  }, 180_000);
}
