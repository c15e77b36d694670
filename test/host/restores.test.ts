import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { runHookyard } from '../harness/process.js';
import { servers, uniqueName } from '../harness/servers.js';

const hookyard = useHookyard();
const receiving = useReceivers();
const times = (count, fields = {}) => Array.from({ length: count }, (_, n) => ({ data: { n }, ...fields }));
const asAdmin = (text) => hookyard.sql(text, [], servers.databaseUrl);
const stop = () => hookyard.processes.at(-1).stop();

/** Copies the database. Gives the function that puts the copy in its place. Hookyard may be running for either. */
async function backUp() {
  const [name, copy] = [new URL(hookyard.env.HOOKYARD_DATABASE_URL).pathname.slice(1), uniqueName('backup')];
  await asAdmin(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
  await asAdmin(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}'`);
  await asAdmin(`CREATE DATABASE ${copy} TEMPLATE ${name}`);
  await asAdmin(`ALTER DATABASE ${name} ALLOW_CONNECTIONS true`);
  await eventually(() => hookyard.tenant());
  return async () => {
    await asAdmin(`DROP DATABASE ${name} WITH (FORCE)`);
    await asAdmin(`ALTER DATABASE ${copy} RENAME TO ${name}`);
  };
}

test.each([
  ['while it is stopped', true],
  ['under it', false],
])('restored %s, the database catches up with Kafka', async (_, isStopped) => {
  const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
  const kept = await tenant.subscribe(receiver.url('/kept'));
  await tenant.change(kept, { enabled: false });
  const deleted = await tenant.subscribe(receiver.url('/deleted'), { eventTypes: ['never.sent'] });
  const leaked = await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/keys`, { permissions: ['view'] });
  const gone = await hookyard.tenant();
  await gone.subscribe(receiver.url('/gone'));
  const restore = await backUp();

  await tenant.ok('DELETE', `/subscriptions/${deleted.id}`);
  await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}/keys/${leaked.id}`);
  await hookyard.admin.ok('DELETE', `/v1/tenants/${gone.id}`);
  const { secret } = await tenant.ok('POST', `/subscriptions/${kept.id}/rotate-secret`, { overlap: '0s' });
  const passing = await tenant.subscribe(receiver.url('/passing'));
  await tenant.ok('DELETE', `/subscriptions/${passing.id}`);
  const later = await tenant.subscribe(receiver.url('/later'), { eventTypes: ['never.sent'] });
  const newcomer = await hookyard.tenant();
  const added = await newcomer.subscribe(receiver.url('/added?token=t0ken'));
  await newcomer.change(added, { enabled: false });
  const waiting = await tenant.publish(...times(20, { key: 'k' }));
  await newcomer.publish({});
  await hookyard.produce([{ value: { tenant: tenant.id, data: {} } }]);
  await tenant.deliveryOf(waiting.at(-1));
  await eventually(async () => {
    const { browser } = hookyard.kafka;
    for (const [group, name] of [
      ['delivery', 'deliveries'],
      ['rejections', 'events.rejected'],
    ]) {
      const ends = await browser.offsets(hookyard.prefix + name, 'end');
      expect(await browser.committed(hookyard.prefix + group, hookyard.prefix + name, ends.length)).toEqual(
        ends,
      );
    }
    expect(await hookyard.sql('SELECT FROM delivery.rejections WHERE tenant = $1', [tenant.id])).toHaveLength(
      1,
    );
  });

  const from = hookyard.output.length;
  if (isStopped) await stop();
  await restore();
  if (isStopped) await hookyard.serve();
  const next = await tenant.publish({ key: 'k' });
  await eventually(() => tenant.change(kept, { enabled: true }));
  await newcomer.change(added, { enabled: true });

  const arrived = await receiver.waitFor(21, ({ path }) => path === '/kept');
  expect(arrived.map(({ body, headers }) => new Webhook(secret).verify(body, headers).id)).toEqual([
    ...waiting,
    ...next,
  ]);
  await receiver.waitFor(1, ({ path }) => path === '/added?token=t0ken');
  expect((await tenant.get('/subscriptions')).data.map(({ id }) => id).sort()).toEqual(
    [kept.id, later.id].sort(),
  );
  expect((await tenant.subscribe(receiver.url('/newest'))).number).toBe(later.number + 1);
  expect(
    (await tenant.request('GET', '/subscriptions', undefined, { authorization: `Bearer ${leaked.key}` }))
      .status,
  ).toBe(401);
  expect((await hookyard.admin.request('GET', `/v1/tenants/${gone.id}`)).status).toBe(404);
  expect((await tenant.get(`/subscriptions/${kept.id}/history`)).data[1]).toMatchObject({
    type: 'Restored',
    changes: {},
  });
  await eventually(async () =>
    expect(await hookyard.sql('SELECT FROM delivery.rejections WHERE tenant = $1', [tenant.id])).toHaveLength(
      1,
    ),
  );
  expect(hookyard.output.slice(from)).toMatch(/is behind Kafka, as after a restore/);
  expect(hookyard.output.slice(from)).toMatch(/has caught up with the directory/);
});

test.each([
  ['while it is stopped', true],
  ['under it', false],
])('restored %s, it undoes no erasure, cancellation or revocation', async (_, isStopped) => {
  const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
  const subscription = await tenant.subscribe(receiver.url());
  await tenant.change(subscription, { enabled: false });
  const link = await tenant.ok('POST', '/portal-links', { permissions: ['view'] });
  const publish = async () => {
    const keys = ['erased', 'by-id', 'cancelled', 'resumed', 'kept'];
    const ids = await tenant.publish(...keys.map((key) => ({ key, data: { key } })));
    for (const id of ids) await tenant.deliveryOf(id);
    return Object.fromEntries(keys.map((key, place) => [key, ids[place]]));
  };
  const inDump = await publish();
  await hookyard.produce([{ value: { tenant: tenant.id, key: 'erased', data: {} } }]);
  const rejections = () => hookyard.sql('SELECT FROM delivery.rejections WHERE tenant = $1', [tenant.id]);
  await eventually(async () => expect(await rejections()).toHaveLength(1));
  const restore = await backUp();

  const both = [inDump, await publish()];
  const asOperator = (method, path, body) =>
    hookyard.admin.ok(method, `/v1/tenants/${tenant.id}${path}`, body);
  await asOperator('POST', '/erasures', { key: 'erased' });
  await asOperator('POST', '/erasures', { eventIds: both.map((ids) => ids['by-id']) });
  await asOperator('DELETE', `/portal-links/${link.id}`);
  for (const id of both.flatMap(({ cancelled, resumed }) => [cancelled, resumed]))
    await tenant.ok('POST', `/deliveries/${(await tenant.deliveryOf(id)).id}/cancel`);
  receiver.reply(503);
  await tenant.change(subscription, { enabled: true, retry: { schedule: ['1s'], maxAttempts: 100 } });
  for (const { resumed } of both) {
    await tenant.ok('POST', `/deliveries/${(await tenant.deliveryOf(resumed)).id}/retry`);
    await eventually(async () => expect((await tenant.deliveryOf(resumed)).status).not.toBe('dead'));
  }
  await eventually(async () => expect(await hookyard.sql('TABLE delivery.outbox')).toEqual([]));

  if (isStopped) await stop();
  await restore();
  const from = receiver.requests.length;
  receiver.reply(200);
  if (isStopped) await hookyard.serve();

  const headers = { authorization: `Bearer ${link.url.split('=')[1]}` };
  await eventually(async () =>
    expect((await tenant.request('GET', '/subscriptions', undefined, headers)).status).toBe(401),
  );
  const [later] = await tenant.publish({ key: 'erased', data: { key: 'later' } });
  const sent = [later, ...both.flatMap(({ kept, resumed }) => [kept, resumed])];
  for (const id of sent)
    await eventually(async () => expect((await tenant.deliveryOf(id)).status).toBe('succeeded'));
  expect(new Set(receiver.requests.slice(from).map(({ body }) => JSON.parse(body).id))).toEqual(
    new Set(sent),
  );
  for (const ids of both) {
    expect(await tenant.deliveryOf(ids.cancelled)).toMatchObject({ deadReason: 'cancelled' });
    for (const id of [ids.erased, ids['by-id']])
      await eventually(async () =>
        expect(await tenant.get(`/events/${id}`)).toMatchObject({ data: null, key: null }),
      );
  }
  expect(await rejections()).toEqual([]);
  await tenant.ok('DELETE', `/subscriptions/${subscription.id}`);
});

test('a scheduled event that has left is not routed anew, when its row is stored again or after a restore', async () => {
  const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
  await tenant.subscribe(receiver.url('/all'));
  const widened = await tenant.subscribe(receiver.url('/widened'), { filter: { n: 2 } });
  const scheduled = () => hookyard.sql('SELECT FROM delivery.scheduled WHERE tenant = $1', [tenant.id]);
  await tenant.publish({
    key: 'k',
    data: { n: 1 },
    deliverAt: new Date(Date.now() + 3_600_000).toISOString(),
  });
  await eventually(async () => expect(await scheduled()).toHaveLength(1));
  const restore = await backUp();
  const comeDue = async (n) => {
    await hookyard.sql(`UPDATE delivery.scheduled SET at = now() - interval '1 s' WHERE tenant = $1`, [
      tenant.id,
    ]);
    await tenant.publish({ key: 'k', data: { n }, deliverAt: new Date().toISOString() });
    await receiver.waitFor(1, ({ path, json }) => path === '/widened' && json.data.n === n);
  };
  await hookyard.sql('CREATE TABLE public.stored AS SELECT * FROM delivery.scheduled');
  await comeDue(2);
  await tenant.change(widened, { filter: null });
  await hookyard.sql('INSERT INTO delivery.scheduled TABLE public.stored');
  await comeDue(2.5);
  await eventually(async () => expect(await hookyard.sql('TABLE delivery.outbox')).toEqual([]));

  await restore();
  await eventually(() => hookyard.tenant());
  await comeDue(3);
  await comeDue(4);
  expect(receiver.requests.filter(({ path, json }) => path === '/widened' && json.data.n === 1)).toEqual([]);
});

test('what came back survives a rebuild, and a clean restart reads nothing again', async () => {
  const listed = await hookyard.admin.get('/v1/tenants');
  expect(await hookyard.run('rebuild')).toMatchObject({ code: 0 });
  await stop();
  const { output } = await hookyard.serve();
  expect(await hookyard.admin.get('/v1/tenants')).toEqual(listed);
  expect(output).not.toContain('behind Kafka');
});

test('a backup from before the master key changed stops the start, and the message names what to run', async () => {
  const restore = await backUp();
  await stop();
  const keys = {
    HOOKYARD_MASTER_KEY: uniqueName('another-master-key-of-32-characters'),
    HOOKYARD_SPARE_MASTER_KEY: hookyard.env.HOOKYARD_MASTER_KEY,
  };
  expect(await runHookyard(['rotate-master-key'], { ...hookyard.env, ...keys })).toMatchObject({ code: 0 });
  await restore();

  await expect(hookyard.serve()).rejects.toThrow(/older than Kafka.*run "hookyard rebuild"/);
  expect(await hookyard.run('rebuild')).toMatchObject({ code: 0 });
  await hookyard.serve();
  const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
  await tenant.subscribe(receiver.url());
  await tenant.publish({});
  await receiver.waitFor(1);
});
