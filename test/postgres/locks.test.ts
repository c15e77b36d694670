import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { probe, scrape } from '../operations/tools.js';
import { answered, BLOCKED, endSessions, untilBlocked, whileHeld } from './sessions.js';

// No statement times out here, so whatever gets through does so beside those that wait.
const hookyard = useHookyard({ HOOKYARD_DATABASE_TIMEOUT: '1h', HOOKYARD_SWEEP_INTERVAL: '500ms' });
const newReceiver = useReceivers();

async function subscribed() {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const subscription = await tenant.subscribe(receiver.url());
  return { tenant, receiver, path: `/subscriptions/${subscription.id}` };
}

test('requests that are stuck behind minor tables leave connections for delivery', async () => {
  const { tenant, receiver, path } = await subscribed();
  const stuck = await whileHeld(hookyard, 'LOCK delivery.handshakes, delivery.jobs', async () => {
    const requests = Array.from({ length: 20 }, () => [
      hookyard.admin.request('GET', '/v1/handshakes/abcdef'),
      tenant.request('GET', `${path}/replays`),
    ]).flat();
    await untilBlocked(hookyard, 6);
    await tenant.publish({});
    await receiver.waitFor(1);
    return requests;
  });
  // Those that held a connection still did when the event had arrived.
  expect((await Promise.all(stuck)).map(({ status }) => status)).toEqual(expect.arrayContaining([200, 404]));
});

test("a replay that waits for its job's row does not hold up the partition", async () => {
  const { tenant, receiver, path } = await subscribed();
  const job = await tenant.ok('POST', `${path}/replay`, { since: '2020-01-01T00:00:00Z' });
  await tenant.until(`${path}/replays/${job.id}`, { status: 'completed' });
  // A lock that lets the job be read, as building an index does, and comes just as the job runs again.
  const rerun = `UPDATE delivery.jobs SET status = 'running', finished_at = NULL; COMMIT; BEGIN; LOCK delivery.jobs IN SHARE MODE`;
  await whileHeld(hookyard, rerun, async () => {
    await untilBlocked(hookyard);
    await tenant.publish({});
    await receiver.waitFor(1);
  });
  await tenant.until(`${path}/replays/${job.id}`, { status: 'completed' });
});

test('cancelled statements are an outage: callers get a 503, and the process outlasts any number', async () => {
  const { tenant, receiver } = await subscribed();
  const cancel = (text) =>
    eventually(async () =>
      expect(
        await hookyard.sql(`SELECT pg_cancel_backend(pid) ${BLOCKED} AND query LIKE $1`, [`%${text}%`]),
      ).not.toEqual([]),
    );
  await whileHeld(hookyard, 'LOCK delivery.queue', async () => {
    await tenant.publish({ id: 'cancelled' });
    for (let count = 0; count < 8; count++) await cancel('delivery.commit');
    const search = tenant.request('GET', '/deliveries');
    await cancel('AS blocked_by');
    expect((await search).body).toMatchObject({ status: 503, code: 'unavailable' });
  });
  await tenant.deliveryOf('cancelled', { status: 'succeeded' });
  expect(receiver.requests).toHaveLength(1);
});

test('after sessions have opened read-only it recovers by itself, and the metric says which is the case', async () => {
  const { tenant, receiver, path } = await subscribed();
  const [process] = hookyard.processes;
  const database = new URL(hookyard.env.HOOKYARD_DATABASE_URL).pathname.slice(1);
  const setReadOnly = (value) =>
    hookyard.sql(
      `BEGIN READ WRITE; ALTER DATABASE ${database} SET default_transaction_read_only = ${value}; COMMIT`,
    );
  const isUp = async () => (await scrape(process))['hookyard_dependency_up{dependency="postgres"}'];
  const change = () => hookyard.admin.request('PATCH', `/v1/tenants/${tenant.id}${path}`, { name: 'after' });

  await setReadOnly('on');
  await endSessions(hookyard);
  await answered(() => tenant.request('GET', path));
  await tenant.publish({ id: 'meanwhile' });
  const meanwhile = {
    change: (await change()).status,
    up: await isUp(),
    ready: (await probe(process, '/readyz')).status,
  };

  await setReadOnly('off');
  expect({ meanwhile, change: (await change()).status, up: await isUp() }).toEqual({
    // It stays ready, since it still accepts events.
    meanwhile: { change: 503, up: 0, ready: 200 },
    change: 200,
    up: 1,
  });
  await tenant.deliveryOf('meanwhile', { status: 'succeeded' });
  expect(receiver.requests).toHaveLength(1);
});
