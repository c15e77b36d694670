import { afterEach, beforeAll, expect, test } from '@jest/globals';
import kafkajs from 'kafkajs';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { servers } from '../harness/servers.js';
import { scrape } from '../operations/tools.js';

const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1' });
const receiver = useReceivers();

beforeAll(() =>
  hookyard.sql(
    `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'the row is refused'; END $$`,
  ),
);

/** Stands for any value that PostgreSQL will not take. */
const refuse = (table: string, when: string) =>
  hookyard.sql(
    `CREATE TRIGGER refusing BEFORE INSERT ON delivery.${table} FOR EACH ROW WHEN (${when}) EXECUTE FUNCTION refuse()`,
  );

async function subscribed(fields = {}) {
  const [tenant, partner] = await Promise.all([hookyard.tenant(), receiver()]);
  return { tenant, partner, subscription: await tenant.subscribe(partner.url(), fields) };
}

const idsAt = (partner) => partner.requests.map(({ json }) => json.id);
const inOneKey = (...ids: string[]) => ids.map((id) => ({ id, key: 'k' }));

async function expectServiceGoesOn() {
  const { tenant, partner } = await subscribed();
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });
  expect([partner.requests.length, hookyard.processes.at(-1).isRunning]).toEqual([1, true]);
}

async function expectCounted(stage: string) {
  await eventually(async () => {
    const series = await scrape(hookyard.processes.at(-1));
    expect(series[`hookyard_set_aside_total{stage="${stage}"}`]).toBeGreaterThan(0);
    expect(hookyard.output).toMatch(new RegExp(`"stage":"${stage}".*Set aside what could not be handled`));
  });
}

/** Gives what the API shows of it. */
async function setAside(stage: string, tenant: { id: string }) {
  await expectCounted(stage);
  const { data } = await eventually(async () => {
    const page = await hookyard.admin.get(`/v1/rejected-events?tenant=${tenant.id}`);
    expect(page.data).toMatchObject([{ code: 'set_aside', reason: expect.stringContaining(`in ${stage}`) }]);
    return page;
  });
  return JSON.parse((await hookyard.admin.get(`/v1/rejected-events/${data[0].id}`)).value);
}

afterEach(async () => {
  for (const table of ['event_log', 'queue', 'attempts', 'delivery_log'])
    await hookyard.sql(`DROP TRIGGER IF EXISTS refusing ON delivery.${table}`);
  if (!hookyard.processes.at(-1).isRunning) await hookyard.serve();
});

test('a test that its receiver publishes again before answering is one delivery', async () => {
  const { tenant, partner, subscription } = await subscribed();
  partner.reply(async ({ json: { id, type, data } }) => {
    partner.reply(200);
    await tenant.publish({ id, type, data }, { id: 'after' });
    await eventually(() => tenant.get('/events/after'));
    return 200;
  });

  await tenant.ok('POST', `/subscriptions/${subscription.id}/test`, { eventType: 'order.shipped' });

  await tenant.deliveryOf(partner.requests[0].json.id, { status: 'succeeded', attemptCount: 1 });
  await tenant.deliveryOf('after', { status: 'succeeded' });
  await expectServiceGoesOn();
  expect(partner.requests).toHaveLength(2);
});

test('an event that cannot be stored is set aside whole, and those around it arrive in order', async () => {
  const { tenant, partner } = await subscribed();
  await refuse('event_log', `NEW.id = 'bad'`);

  await tenant.publish(...inOneKey('a', 'b', 'bad', 'c').map((event) => ({ ...event, data: [event.id] })));

  await eventually(() => expect(idsAt(partner)).toEqual(['a', 'b', 'c']));
  expect(await setAside('intake', tenant)).toMatchObject({ id: 'bad', key: 'k', data: ['bad'] });
});

test.each([
  [200, { status: 'succeeded' }],
  [500, { status: 'dead', deadReason: 'set_aside' }],
])('an answer of %i that cannot be stored ends its delivery, and frees its key', async (status, ending) => {
  const { tenant, partner } = await subscribed();
  for (const table of ['attempts', 'delivery_log']) await refuse(table, `NEW.response_body = 'bad'`);
  partner.reply(({ json }) => ({ status: json.id === 'bad' ? status : 200, body: json.id }));

  await tenant.publish(...inOneKey('bad', 'next'));

  await tenant.deliveryOf('next', { status: 'succeeded' });
  const { id } = await tenant.deliveryOf('bad', ending);
  expect(await setAside('results', tenant)).toMatchObject({ deliveryId: id, statusCode: status });
  expect(idsAt(partner)).toEqual(['bad', 'next']);
});

test('a manual retry that cannot be queued is set aside, and the next is sent', async () => {
  const { tenant, partner } = await subscribed();
  const done = [];
  for (const id of await tenant.publish({ id: 'bad' }, { id: 'good' }))
    done.push(await tenant.deliveryOf(id, { status: 'succeeded' }));
  await refuse('queue', `NEW.event_id = 'bad'`);

  for (const { id } of done) await tenant.ok('POST', `/deliveries/${id}/retry`);

  await tenant.deliveryOf('good', { status: 'succeeded', attemptCount: 2 });
  await setAside('retries', tenant);
  await tenant.deliveryOf('bad', { status: 'succeeded', attemptCount: 1 });
  expect(partner.requests).toHaveLength(3);
});

test('a replay passes over an event that cannot be queued, and completes', async () => {
  const [tenant, partner, since] = [await hookyard.tenant(), await receiver(), new Date().toISOString()];
  await tenant.publish(...inOneKey('a', 'bad', 'b', 'c'));
  await eventually(() => tenant.get('/events/c'));
  const path = `/subscriptions/${(await tenant.subscribe(partner.url())).id}`;
  await refuse('queue', `NEW.event_id = 'bad'`);

  const { id } = await tenant.ok('POST', `${path}/replay`, { since, only: 'missing' });

  await tenant.until(`${path}/replays/${id}`, { status: 'completed', queued: 3 });
  await eventually(() => expect(idsAt(partner)).toEqual(['a', 'b', 'c']));
  expect(await setAside('replays', tenant)).toMatchObject({ replayId: id });
});

test('a note in the outbox that cannot be passed on is set aside, and a dead letter beside it goes out', async () => {
  const { tenant, partner } = await subscribed({ retry: { schedule: [] } });
  partner.reply(500);
  const note = { kind: 'dead', tenant: tenant.id, delivery: 7 };
  await hookyard.sql('INSERT INTO delivery.outbox (message) VALUES ($1)', [
    { ...note, eventId: (await tenant.publish({}))[0] },
  ]);

  await hookyard.records('dead-letter', 1, tenant.id);

  expect(await setAside('outbox', tenant)).toMatchObject({ kind: 'dead', delivery: 7 });
  await eventually(async () => expect(await hookyard.sql('SELECT FROM delivery.outbox')).toEqual([]));
});

test('an event whose copy the deliveries topic refuses is set aside by the router', async () => {
  const { tenant, partner } = await subscribed();
  const admin = new kafkajs.Kafka({ brokers: servers.brokers, logLevel: kafkajs.logLevel.NOTHING }).admin();
  const limit = (bytes: number) => {
    const configEntries = [{ name: 'max.message.bytes', value: String(bytes) }];
    const topic = { type: kafkajs.ConfigResourceTypes.TOPIC, name: `${hookyard.prefix}deliveries` };
    return admin.alterConfigs({ validateOnly: false, resources: [{ ...topic, configEntries }] });
  };
  await admin.connect();
  await limit(5000).finally(() => admin.disconnect());
  const data = Array.from({ length: 350 }, () => crypto.randomUUID());
  await expectServiceGoesOn();

  await tenant.publish(...inOneKey('a'), { id: 'bad', key: 'k', data }, ...inOneKey('b'));

  await eventually(() => expect(idsAt(partner)).toEqual(['a', 'b']));
  expect(await setAside('routing', tenant)).toMatchObject({ id: 'bad' });
});

const FORGED = [
  null,
  'junk',
  'null\n',
  '{"v":1,"kind":"event"}\n',
  '{"v":1,"kind":"event","event":{"id":1},"subscriptions":7,"source":[]}\n',
  '{"v":1,"kind":"ticket","dueAt":"soon"}\n',
  '{"v":1,"kind":"retry","tenant":"\\u0000","subscription":null}\n',
];

test.each([
  ['deliveries', 'intake'],
  ['retry.1s', 'retries'],
])('records on %s that Hookyard did not write are listed, and passed', async (topic, stage) => {
  await hookyard.produce(
    FORGED.map((value) => ({ value })),
    topic,
  );

  const { tenant, partner } = await subscribed({ retry: { schedule: ['2s'] } });
  partner.reply(() => (partner.requests.length === 1 ? 500 : 200));
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded', attemptCount: 2 });
  await expectCounted(stage);
  await eventually(async () => {
    const { data } = await hookyard.admin.get('/v1/rejected-events?limit=100');
    const listed = data.filter(
      ({ origin, reason }) => origin.includes(`.${topic}/`) && reason.includes('did not write'),
    );
    expect(listed).toHaveLength(FORGED.length);
  });
});

test('a broken record in the directory is passed, and the entry that it would displace is written again', async () => {
  const { tenant, partner, subscription } = await subscribed();
  const [{ key, value }] = await hookyard.records('directory', 1, subscription.id);
  const entry = JSON.parse(value.toString());
  const broken = [{ ...entry.state, eventTypes: null }, 7].map((state) => ({ ...entry, version: 99, state }));

  await hookyard.produce(
    [...broken, 'junk'].map((each) => ({ key, value: each })),
    'directory',
  );

  await expectCounted('directory');
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });
  await eventually(async () => {
    const last = (await hookyard.records('directory', 5, subscription.id)).at(-1);
    expect(JSON.parse(last.value.toString()).state).toEqual(entry.state);
  });
  await expectServiceGoesOn();
  expect(partner.requests).toHaveLength(1);
});
