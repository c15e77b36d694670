import { Client, credentials, status } from '@grpc/grpc-js';
import { afterEach, expect, test } from '@jest/globals';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const hookyard = useHookyard(
  { HOOKYARD_PARTITIONS: '2', HOOKYARD_SWEEP_INTERVAL: '1s' },
  async (hookyard) => {
    await hookyard.run('migrate');
    await hookyard.serve(['gateway', 'subscriptions', 'router']);
  },
);
const newReceiver = useReceivers();
const running = [];
const ids = (requests) => requests.map(({ json }) => json.id);

/** The first in a test answers the gateway's calls. */
async function startDelivery(answering = !running.some((process) => process.isRunning)) {
  const process = await hookyard.serve(
    ['delivery'],
    answering ? {} : { HOOKYARD_DELIVERY_PORT: String(await freePort()) },
  );
  running.push(process);
  return process;
}

afterEach(() => Promise.all(running.splice(0).map((process) => process.stop())));

async function subscribed(fields = {}) {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  return { tenant, receiver, subscription: await tenant.subscribe(receiver.url(), fields) };
}

/** Makes the receiver keep the first request for each of these ids open. Gives the function that answers them. */
function holding(receiver, ...held) {
  const answers = [];
  receiver.reply(({ json }) =>
    held.includes(json.id) && answers.length < held.length
      ? new Promise((answer) => answers.push(answer))
      : 200,
  );
  return (status) => answers.forEach((answer) => answer(status));
}

const owners = async () => (await hookyard.sql('SELECT DISTINCT owner FROM delivery.partitions')).length;

test('a stopping owner finishes its own request, while the new one starts on everything else', async () => {
  const old = await startDelivery(false);
  const { tenant, receiver } = await subscribed();
  const answer = holding(receiver, 'a1');
  await tenant.publish({ id: 'a1', key: 'a' }, { id: 'a2', key: 'a' });
  await receiver.waitFor(1);

  old.signal('SIGTERM');
  await startDelivery(true);
  await tenant.publish({ id: 'b1', key: 'b' });
  await tenant.deliveryOf('b1', { status: 'succeeded' });
  expect(old.isRunning).toBe(true);
  answer(200);

  expect(await old.exited).toBe(0);
  await tenant.deliveryOf('a2', { status: 'succeeded' });
  expect(ids(receiver.requests)).toEqual(['a1', 'b1', 'a2']);
});

test('a kill repeats the request that was in flight and no earlier one, and a replay goes on', async () => {
  const doomed = await startDelivery();
  const { tenant, receiver } = await subscribed({ timeout: '3s' });
  const replayed = await subscribed({ eventTypes: ['nothing'] });
  await replayed.tenant.publish(...Array(700).fill({}));
  await replayed.tenant.until('/events?limit=1000', { data: { length: 700 } });
  await replayed.tenant.change(replayed.subscription, { eventTypes: ['*'] });
  const path = `/subscriptions/${replayed.subscription.id}`;
  holding(receiver, 'e2');
  await tenant.publish(...['e1', 'e2', 'e3'].map((id) => ({ id, key: 'k' })));
  await receiver.waitFor(2);
  // The lock stops the job at its first read, so that the kill finds it unfinished.
  const release = await hookyard.holdLock('LOCK delivery.event_log');
  const job = await replayed.tenant.ok('POST', `${path}/replay`, {
    since: '2020-01-01T00:00:00Z',
    only: 'missing',
  });

  await doomed.stop('SIGKILL');
  await release();
  await startDelivery();
  await tenant.deliveryOf('e3', { status: 'succeeded' });
  expect(ids(receiver.requests)).toEqual(['e1', 'e2', 'e2', 'e3']);
  expect(receiver.requests[2].headers['webhook-id']).toBe(receiver.requests[1].headers['webhook-id']);
  await replayed.tenant.until(`${path}/replays/${job.id}`, {
    status: 'completed',
    scanned: 700,
    queued: 700,
  });
  await replayed.tenant.until(`${path}/stats`, { backlog: { count: 0 } });
  expect(replayed.receiver.requests).toHaveLength(700);
});

test('a kill repeats the batch that was in flight and no earlier one, with its key in order', async () => {
  const doomed = await startDelivery();
  await hookyard.admin.ok('PUT', '/v1/dialects/lists', { extends: 'standard', batch: { wrapper: 'events' } });
  const { tenant, receiver, subscription } = await subscribed({
    dialect: 'lists',
    batch: { maxEvents: 4 },
    timeout: '3s',
  });
  await tenant.change(subscription, { enabled: false });
  await tenant.publish(...Array.from({ length: 10 }, (_, data) => ({ key: 'k', data })));
  await tenant.until('/stats', { backlog: { count: 10 } });
  receiver.reply(() => (receiver.requests.length === 2 ? new Promise(() => {}) : 200));
  await tenant.change(subscription, { enabled: true });
  await receiver.waitFor(2);

  await doomed.stop('SIGKILL');
  await startDelivery();
  await tenant.until('/deliveries', { data: Array(10).fill({ status: 'succeeded', attemptCount: 1 }) });
  expect(receiver.requests.map(({ json }) => json.events.map(({ data }) => data))).toEqual([
    [0, 1, 2, 3],
    [4, 5, 6, 7],
    [4, 5, 6, 7],
    [8, 9],
  ]);
});

test('a frozen owner sends nothing under a lapsed claim, and its late result does not count', async () => {
  const frozen = await startDelivery(false);
  const { tenant, receiver, subscription } = await subscribed({ timeout: '3s', retry: { schedule: ['1h'] } });
  const count = async (condition) =>
    (await hookyard.sql(`SELECT FROM delivery.queue WHERE tenant = $1 AND ${condition}`, [tenant.id])).length;
  receiver.reply(500);
  await tenant.publish({ id: 'unsent' });
  await eventually(async () => expect(await count('step = 1')).toBe(1));
  const answer = holding(receiver, 'open');
  await tenant.publish({ id: 'open' });
  await receiver.waitFor(2);
  // A retry reads its payload back. The lock holds it there: claimed, but not yet sent.
  const release = await hookyard.holdLock('LOCK delivery.event_log');
  await tenant.change(subscription, { url: receiver.url('/woken') });
  await eventually(async () => expect(await count('claim IS NOT NULL')).toBe(2));
  frozen.signal('SIGSTOP');
  await release();
  answer(500);

  await startDelivery(true);
  await tenant.until('/deliveries', { data: Array(2).fill({ status: 'succeeded' }) });
  frozen.signal('SIGCONT');
  await eventually(async () => expect(await owners()).toBe(2));
  expect(await frozen.stop()).toBe(0);
  expect(ids(receiver.requests).sort()).toEqual(['open', 'open', 'unsent', 'unsent']);
  await tenant.deliveryOf('open', { status: 'succeeded', attempts: [{ statusCode: 200 }] });
});

test('a reply slower than the session timeout is not asked for again while an instance joins; a rate limit holds across both', async () => {
  await startDelivery();
  const slow = await subscribed();
  const answer = holding(slow.receiver, 'slow');
  await slow.tenant.publish({ id: 'slow' });
  await slow.receiver.waitFor(1);
  await startDelivery();
  await eventually(async () => expect(await owners()).toBe(2));
  const settled = await hookyard.sql('SELECT partition, owner FROM delivery.partitions ORDER BY 1');

  // Twenty events at two a second outlast the session's nine seconds.
  const limited = await subscribed({ rateLimit: 2 });
  await limited.tenant.publish(...Array(20).fill({}));
  await limited.tenant.until('/deliveries', {
    data: Array(20).fill({ status: 'succeeded', attemptCount: 1 }),
  });
  const { data } = await limited.tenant.get('/deliveries');
  const sent = await Promise.all(
    data.map(async ({ id }) => Date.parse((await limited.tenant.get(`/deliveries/${id}`)).attempts[0].at)),
  );
  sent.sort();
  expect(sent.at(-1) - sent[0]).toBeGreaterThan(9000);
  expect(Math.min(...sent.slice(3).map((at, n) => at - sent[n]))).toBeGreaterThan(1000);

  answer(200);
  await slow.tenant.deliveryOf('slow', { status: 'succeeded', attemptCount: 1 });
  expect(slow.receiver.requests).toHaveLength(1);
  expect(await hookyard.sql('SELECT partition, owner FROM delivery.partitions ORDER BY 1')).toEqual(settled);
});

test('the wait that a receiver asked for outlasts a change of owner', async () => {
  const old = await startDelivery();
  const { tenant, receiver, subscription } = await subscribed({ eventTypes: ['paused'] });
  receiver.reply({ status: 429, headers: { 'retry-after': '3600' } });
  await tenant.publish({ type: 'paused' });
  await tenant.until(`/subscriptions/${subscription.id}`, { health: { paced: true } });
  // The new owner finds this backlog at the same time as the paused one's.
  const witness = await newReceiver();
  await tenant.subscribe(witness.url(), { eventTypes: ['other'], rateLimit: 1 });
  await tenant.publish({ type: 'paused' }, ...Array(4).fill({ type: 'other' }));
  await witness.waitFor(1);

  await old.stop();
  await startDelivery();
  await witness.waitFor(4);
  expect(receiver.requests).toHaveLength(1);
});

test('partitions that a stale process wrote itself into come back to their real owner', async () => {
  await startDelivery();
  const { tenant, receiver } = await subscribed();
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });
  await hookyard.sql('UPDATE delivery.partitions SET owner = gen_random_uuid()');
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });
  expect(receiver.requests).toHaveLength(2);
});

test('a process that cannot write its queue exits rather than idles, and the next one delivers', async () => {
  const broken = await startDelivery();
  const { tenant } = await subscribed();
  await hookyard.sql('ALTER TABLE delivery.event_log RENAME TO mislaid');
  const [id] = await tenant.publish({});
  expect(await broken.exited).toBe(1);
  expect(broken.output).toContain('"delivery.event_log" does not exist');

  await hookyard.sql('ALTER TABLE delivery.mislaid RENAME TO event_log');
  await startDelivery();
  await tenant.deliveryOf(id, { status: 'succeeded', attemptCount: 1 });
});

test('a service answers no call that lacks the shared key', async () => {
  await startDelivery();
  const client = new Client(
    `127.0.0.1:${hookyard.env.HOOKYARD_DELIVERY_PORT}`,
    credentials.createInsecure(),
    { 'grpc.enable_http_proxy': 0 },
  );
  const request = Buffer.from('{"tenant":"acme","limit":1}');
  const error = await new Promise((resolve) => {
    client.makeUnaryRequest('/hookyard.internal.v1.events/list', (bytes) => bytes, String, request, resolve);
  });
  client.close();
  expect(error).toMatchObject({ code: status.UNAUTHENTICATED });
});
