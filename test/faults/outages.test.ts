import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import { freePort, startKafka } from '../../dist/apps/cli/src/embedded/index.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { Proxy } from '../harness/proxy.js';

const newReceiver = useReceivers();
const ids = (requests) => requests.map(({ json }) => json.id);

async function subscribed(hookyard, fields = {}) {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  return { tenant, receiver, subscription: await tenant.subscribe(receiver.url(), fields) };
}

function expectUnavailable({ status, headers, body }) {
  expect([status, body.code, Number(headers.get('retry-after')) > 0]).toEqual([503, 'unavailable', true]);
}

describe('with a way to cut the servers off', () => {
  const dataDir = mkdtempSync(join(tmpdir(), 'hookyard-outage-'));
  let broker, toKafka, toPostgres;
  const hookyard = useHookyard({ HOOKYARD_DIRECTORY_MAX_SILENCE: '4s' }, async (hookyard) => {
    const port = await freePort();
    const database = new URL(hookyard.env.HOOKYARD_DATABASE_URL);
    [toKafka, toPostgres] = await Promise.all([Proxy.start(port), Proxy.start(Number(database.port))]);
    database.port = toPostgres.port;
    const address = `127.0.0.1:${toKafka.port}`;
    broker = await startKafka({
      dataDir,
      port,
      progress() {},
      properties: { 'advertised.listeners': `PLAINTEXT://${address}` },
    });
    await hookyard.serve([], { HOOKYARD_KAFKA_BROKERS: address, HOOKYARD_DATABASE_URL: database.href });
  });
  afterAll(async () => {
    await Promise.all([broker?.stop(), toKafka?.close(), toPostgres?.close()]);
    rmSync(dataDir, { recursive: true, force: true });
  });

  test('without PostgreSQL, events are still accepted, all else is a 503, and nothing is sent twice', async () => {
    const { tenant, receiver } = await subscribed(hookyard);
    receiver.reply(() => (toPostgres.refuse(), receiver.reply(200), 200));
    await tenant.publish({ id: 'before', key: 'k' });
    await receiver.waitFor(1);

    await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/events`, {
      id: 'during',
      type: 'a',
      key: 'k',
      data: 1,
    });
    expectUnavailable(
      await tenant.request('POST', '/subscriptions', { url: receiver.url('/2'), eventTypes: ['a'] }),
    );
    expectUnavailable(await tenant.request('GET', '/deliveries'));
    toPostgres.heal();
    await tenant.deliveryOf('during', { status: 'succeeded' });
    expect(ids(receiver.requests)).toEqual(['before', 'during']);
  });

  test('a commit whose answer is lost neither repeats nor strands a delivery', async () => {
    const { tenant, receiver } = await subscribed(hookyard, { timeout: '60s' });
    let toLose = 2;
    const lostBefore = toPostgres.lostAnswers;
    toPostgres.loseAnswers((bytes) => bytes.includes('the-key') && toLose-- > 0);
    await tenant.publish(...['e1', 'e2'].map((id) => ({ id, key: 'the-key' })));
    await tenant.deliveryOf('e2', { status: 'succeeded', attemptCount: 1 });
    toPostgres.heal();
    expect([ids(receiver.requests), toPostgres.lostAnswers - lostBefore]).toEqual([['e1', 'e2'], 2]);
  });

  test('without Kafka, nothing is accepted; after a while nothing is sent or authenticated; then all resumes', async () => {
    const { tenant, receiver } = await subscribed(hookyard, { retry: { schedule: ['1h'] } });
    receiver.reply(500);
    const waiting = await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'failed' });
    receiver.reply(200);

    toKafka.refuse();
    const answers = await Promise.all([
      tenant.request('POST', '/events', { type: 'a', data: 1 }),
      tenant.request('POST', '/subscriptions', { url: receiver.url('/2'), eventTypes: ['a'] }),
    ]);
    answers.forEach(expectUnavailable);
    await hookyard.sql('UPDATE delivery.queue SET due_at = now() WHERE tenant = $1', [tenant.id]);
    // A bad event is a 400 only to a caller who has been let in. Each of these waits longer than a sweep.
    expectUnavailable(await tenant.request('POST', '/events', {}));
    expect((await new Api(hookyard.origin, undefined).request('GET', '/readyz')).status).toBe(503);
    expect(receiver.requests).toHaveLength(1);

    toKafka.heal();
    await tenant.deliveryOf(waiting.eventId, { status: 'succeeded' });
    await tenant.deliveryOf((await eventually(() => tenant.publish({})))[0], { status: 'succeeded' });
    expect((await tenant.get('/subscriptions')).data).toHaveLength(1);
  });
});

describe('with topics that are lost or meddled with', () => {
  const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1', HOOKYARD_SWEEP_INTERVAL: '1s' });
  const remove = (topic) => hookyard.kafka.deleteTopics([hookyard.prefix + topic]);
  const restore = async () => expect((await hookyard.run('migrate')).code).toBe(0);
  const headOf = ({ value }) => JSON.parse(value.toString().split('\n')[0]);

  test('an event routed again after a crash gains nothing from a filter widened in between', async () => {
    const { tenant, receiver, subscription } = await subscribed(hookyard, { filter: { wanted: true } });
    await tenant.publish({ id: 'e1', key: 'k' }, { id: 'e2', key: 'k', data: { wanted: true } });
    await tenant.deliveryOf('e2', { status: 'succeeded' });
    await tenant.change(subscription, { filter: null });

    // What a router writes when it reads both again: now they both match.
    const routed = await hookyard.records('deliveries', 2, tenant.id);
    const { subscriptions } = headOf(routed[1]);
    const again = routed.map(
      (record) =>
        `${JSON.stringify({ ...headOf(record), subscriptions })}\n${record.value.toString().split('\n')[1]}`,
    );
    await hookyard.produce(
      [...again, 'not ours'].map((value) => ({ value })),
      'deliveries',
    );
    await tenant.publish({ id: 'e3', key: 'k' });
    await tenant.deliveryOf('e3', { status: 'succeeded' });
    expect(ids(receiver.requests)).toEqual(['e2', 'e3']);
  });

  test('offsets that repeat in a recreated topic lose no event and keep its place in the backlog', async () => {
    const { tenant, receiver, subscription } = await subscribed(hookyard);
    await tenant.change(subscription, { enabled: false });
    const produce = (data) => hookyard.produce([{ key: 'k', value: { type: 'a', tenant: tenant.id, data } }]);
    for (const data of [1, 2, 3]) {
      if (data > 1) await remove('events').then(restore);
      await eventually(() => produce(data));
      await tenant.until('/deliveries', { data: { length: data } });
    }
    await tenant.change(subscription, { enabled: true });
    expect((await receiver.waitFor(3)).map(({ json }) => json.data)).toEqual([1, 2, 3]);
  });

  test('a stale ticket brings no attempt, and a lost one strands nothing', async () => {
    const { tenant, receiver, subscription } = await subscribed(hookyard, { retry: { schedule: ['11s'] } });
    receiver.reply(() => (receiver.requests.length === 1 ? 500 : 200));
    const [id] = await tenant.publish({});
    const [ticket] = await hookyard.records('retry.10s', 1, subscription.id);
    await remove('retry.10s');
    await hookyard.produce(
      [{ value: `${JSON.stringify({ ...headOf(ticket), attempt: 1, dueAt: 0 })}\n` }],
      'deliveries',
    );

    await tenant.deliveryOf(id, { status: 'succeeded', attemptCount: 2 });
    expect(receiver.requests[1].at - receiver.requests[0].at).toBeGreaterThanOrEqual(11_000);
    await restore();
  });

  test('a directory that is half rebuilt, stale or gone is never believed, and is written anew', async () => {
    const { tenant, receiver, subscription } = await subscribed(hookyard);
    const [old] = await hookyard.records('directory', 1, subscription.id);
    await tenant.change(subscription, { url: receiver.url('/new') });
    const generation = async () =>
      headOf((await hookyard.records('directory', 1, '"complete"')).at(-1)).generation;
    const harms = [
      () => hookyard.produce([{ key: old.key, value: old.value }], 'directory'),
      async () =>
        hookyard.produce(
          [{ key: old.key, value: { ...headOf(old), generation: (await generation()) + 1 } }],
          'directory',
        ),
      () => remove('directory').then(restore),
    ];

    for (const [n, harm] of harms.entries()) {
      const before = await generation();
      await harm();
      await hookyard.produce([{ value: { id: `e${n}`, type: 'a', tenant: tenant.id, data: n } }]);
      await receiver.waitFor(n + 1);
      await eventually(async () => expect(await generation()).toBeGreaterThan(before));
    }
    expect(receiver.requests.map(({ path, json }) => path + json.id)).toEqual(['/newe0', '/newe1', '/newe2']);
  });
});
