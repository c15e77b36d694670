import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { consenting, isEvent, isHandshake, verified } from './partners.js';

// With the sweep out of the way, only the passing of a handshake can start a backlog.
const hookyard = useHookyard({ HOOKYARD_SWEEP_INTERVAL: '10m' });
const newReceiver = useReceivers();
const start = (dialect) => Promise.all([hookyard.tenant({ dialect }), newReceiver()]);

const linkIn = ({ headers, body }) =>
  headers['webhook-request-callback'] ?? JSON.parse(body)[0].data.validationUrl;
const becomes = (tenant, { id }, verification) => tenant.until(`/subscriptions/${id}`, { verification });
const stageIs = ({ id }, stage) =>
  eventually(async () =>
    expect(
      await hookyard.sql('SELECT stage FROM delivery.handshakes WHERE subscription_id = $1', [id]),
    ).toEqual([{ stage }]),
  );

test.each(['event-grid', 'cloudevents'])(
  '%s: a new URL gets none of the backlog until its link is opened',
  async (dialect) => {
    const [tenant, old] = await start(dialect);
    const moved = await newReceiver();
    old.reply(consenting(() => 503));
    const subscription = await verified(tenant, old.url(), { ordered: true, retry: { schedule: ['1h'] } });
    await tenant.publish({ id: 'first', key: 'k', data: 1 }, { id: 'second', key: 'k', data: 2 });
    await tenant.deliveryOf('first', { status: 'failed' });

    expect(await tenant.change(subscription, { url: moved.url() })).toMatchObject({
      verification: 'pending',
    });
    await tenant.publish({ id: 'third', key: 'k', data: 3 });
    await tenant.deliveryOf('third', { status: 'pending' });
    await stageIs(subscription, 'awaiting_link');
    expect((await tenant.request('POST', `/subscriptions/${subscription.id}/test`)).status).toBe(409);
    expect((await fetch(linkIn(old.requests[0]))).status).toBe(404);
    expect(moved.requests.map(isHandshake)).toEqual([true]);

    expect((await fetch(linkIn(moved.requests[0]))).status).toBe(200);
    expect(await tenant.get(`/subscriptions/${subscription.id}`)).toMatchObject({ verification: 'verified' });
    expect((await moved.waitFor(3, isEvent)).map(({ json }) => [json].flat()[0].data)).toEqual([1, 2, 3]);
  },
);

test('a late answer from the old URL does not verify the new one, and a link lapses', async () => {
  const [tenant, slow] = await start('event-grid');
  const silent = await newReceiver();
  let answer;
  slow.reply((request) => new Promise((resolve) => (answer = () => resolve(consenting()(request)))));
  const subscription = await tenant.subscribe(slow.url());
  await slow.waitFor(1);
  await tenant.change(subscription, { url: silent.url() });
  answer();
  await slow.waitFor(1, ({ status }) => status === 200);
  const [request] = await silent.waitFor(1);
  await stageIs(subscription, 'awaiting_link');

  await hookyard.sql(
    `UPDATE delivery.handshakes SET due_at = due_at - interval '10 minutes' WHERE subscription_id = $1`,
    [subscription.id],
  );
  expect((await fetch(linkIn(request))).status).toBe(404);
  expect((await becomes(tenant, subscription, 'failed')).verificationError).toContain('not opened');
  const { data } = await tenant.get(`/subscriptions/${subscription.id}/history`);
  expect(data.map(({ type }) => type)).toEqual([
    'HandshakeFailed',
    'SubscriptionChanged',
    'SubscriptionCreated',
  ]);
});

test("the answer may be in any letter case or be the link itself, and a CloudEvents receiver's rate is kept", async () => {
  const [tenant, receiver] = await start('event-grid-pascal');
  receiver.reply(async (request) => {
    if (request.path === '/rate')
      return { status: 204, headers: { 'WebHook-Allowed-Origin': '*', 'WebHook-Allowed-Rate': '120' } };
    if (request.path === '/link') return (await fetch(linkIn(request))).status;
    return { status: 200, body: `\uFEFF{"ValidationResponse":"${request.json[0].data.validationCode}"}` };
  });
  await verified(tenant, receiver.url('/case'), { headers: { 'X-Token': 'open sesame' } });
  expect(receiver.requests[0].headers['x-token']).toBe('open sesame');
  await verified(tenant, receiver.url('/link'), {});
  const { id } = await verified(tenant, receiver.url('/rate'), { dialect: 'cloudevents' });
  expect(await tenant.get(`/subscriptions/${id}`)).toMatchObject({ rateLimit: 2 });
});

test('tries and links outlast a crash, the address guard holds, and an update starts a failed handshake again', async () => {
  const [tenant, receiver] = await start('event-grid');
  const elsewhere = await newReceiver({ host: '127.0.0.2' });
  await elsewhere.close();
  receiver.reply(({ path }) => ({ '/link': 200, '/cut': 'hang' })[path] ?? 202);
  const refusing = await tenant.subscribe(receiver.url('/refusing'));
  const waiting = await tenant.subscribe(receiver.url('/link'));
  const cut = await tenant.subscribe(receiver.url('/cut'));
  const cutOptions = await tenant.subscribe(receiver.url('/cut'), {
    dialect: 'cloudevents',
    eventTypes: ['a'],
  });
  const barred = await tenant.subscribe(elsewhere.url());
  await receiver.waitFor(4);
  await stageIs(waiting, 'awaiting_link');

  await hookyard.processes.at(-1).stop('SIGKILL');
  await elsewhere.reopen();
  receiver.reply((request) => (request.path === '/cut' ? consenting()(request) : 202));
  await hookyard.serve([], { HOOKYARD_ALLOWED_NETWORKS: '127.0.0.1/32' });
  await becomes(tenant, cut, 'verified');
  await becomes(tenant, cutOptions, 'verified');
  expect((await fetch(linkIn(receiver.requests.find(({ path }) => path === '/link')))).status).toBe(200);
  await becomes(tenant, waiting, 'verified');

  expect((await becomes(tenant, refusing, 'failed')).verificationError).toContain(
    'failed 3 times. The receiver answered 202',
  );
  expect((await becomes(tenant, barred, 'failed')).verificationError).toContain('127.0.0.2');
  expect(elsewhere.connections).toBe(0);
  receiver.reply(consenting());
  expect(await tenant.change(refusing, {})).toMatchObject({
    verification: 'pending',
    verificationError: null,
  });
  await becomes(tenant, refusing, 'verified');
});
