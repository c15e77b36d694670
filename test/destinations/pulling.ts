import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { expect, test } from '@jest/globals';
import { Hookyard, verify } from '#client';
import { grpcClient, METHODS } from '../api/grpc-client.js';
import { eventually } from '../harness/eventually.js';
import { HookyardProcess } from '../harness/process.js';
import { numbered } from './scene.js';

const dataOf = (pulled) => pulled.map(({ body }) => JSON.parse(body).data);

/** A pull subscription that nobody pulls from yet. */
export async function pullScene(hookyard, fields = {}) {
  const tenant = await (await hookyard.tenant()).withKey(hookyard.admin, 'view', 'edit', 'publish', 'pull');
  const subscription = await tenant.ok('POST', '/subscriptions', {
    destination: { type: 'pull' },
    eventTypes: ['order.*'],
    ...fields,
  });
  const path = `/subscriptions/${subscription.id}`;
  return {
    tenant,
    subscription,
    path,
    pull: async (body = {}) => (await tenant.ok('POST', `${path}/pull`, body)).data,
    answer: async (kind, pulled, more = {}) =>
      (
        await tenant.ok('POST', `${path}/${kind}`, {
          receipts: pulled.map(({ receipt }) => receipt),
          ...more,
        })
      ).stale,
    /** Resolves once they are in the queue. */
    async queue(...events) {
      const ids = await tenant.publish(...events);
      for (const id of ids.slice(-3)) await tenant.deliveryOf(id);
      return ids;
    },
  };
}

export function pullTests(hookyard, newReceiver) {
  test("consumers share it, and a key's next is handed out only once the last is acknowledged", async () => {
    const { pull, answer, queue, tenant, subscription } = await pullScene(hookyard);
    expect(await pull()).toEqual([]);
    const ids = await queue(...numbered(2));
    const [one, two] = await Promise.all([pull({ max: 2 }), pull({ max: 2 })]);
    expect([one.length + two.length, dataOf([...one, ...two]).map(({ n }) => n)]).toEqual([3, [0, 0, 0]]);
    expect(verify({ ...one[0], secret: subscription.secret })).toMatchObject({ type: 'order.shipped' });
    expect(await pull({ wait: 0.2 })).toEqual([]);

    expect(await answer('ack', [one[0], one[0], { receipt: 'made up' }])).toEqual(['made up']);
    expect(dataOf(await pull())).toEqual([{ ...dataOf(one)[0], n: 1 }]);
    expect(await answer('ack', [one[0]])).toEqual([one[0].receipt]);
    const { data } = await tenant.get('/deliveries?status=succeeded');
    expect([data.length, ids.includes(data[0].eventId)]).toEqual([1, true]);
  });

  test("a receipt is worth nothing at another subscription, or another tenant's", async () => {
    const [own, other] = await Promise.all([pullScene(hookyard), pullScene(hookyard)]);
    const twin = await own.tenant.ok('POST', '/subscriptions', {
      destination: { type: 'pull' },
      eventTypes: ['other.*'],
    });
    await own.queue({});
    const pulled = await own.pull();
    const receipts = pulled.map(({ receipt }) => receipt);
    expect(await other.answer('ack', pulled)).toEqual(receipts);
    expect(await own.tenant.ok('POST', `/subscriptions/${twin.id}/ack`, { receipts })).toEqual({
      stale: receipts,
    });
    expect(await own.answer('ack', pulled)).toEqual([]);
  });

  test("a nack's delay takes the place of the schedule's, and its attempts still run out", async () => {
    const { pull, answer, queue, tenant } = await pullScene(hookyard, {
      retry: { schedule: ['1h'], maxAttempts: 3 },
    });
    const [id] = await queue({ key: 'a' });
    await answer('nack', await pull(), { delay: '0s' });
    const nackedAt = Date.now();
    await answer('nack', await pull({ wait: '10s' }), { delay: 1 });
    const third = await pull({ wait: '10s' });
    expect([third.length, Date.now() - nackedAt >= 1000]).toEqual([1, true]);
    await answer('nack', third, { delay: '0s' });
    await tenant.deliveryOf(id, {
      status: 'dead',
      deadReason: 'attempts_exhausted',
      attempts: { length: 3 },
    });
  });

  test('an absent consumer spends no attempt, also if it left during a pull, and its owner is told once', async () => {
    const { pull, answer, queue, tenant, path, subscription } = await pullScene(hookyard, {
      retry: { maxAttempts: 1 },
      timeout: '1s',
    });
    const receiver = await newReceiver();
    await tenant.subscribe(receiver.url(), {
      eventTypes: ['webhook.endpoint_unhealthy', 'webhook.endpoint_recovered'],
    });
    const client = new Hookyard({ url: hookyard.origin, key: tenant.key });
    const leaving = client.call(
      'pull',
      { tenant: tenant.id, id: subscription.id },
      { body: { wait: '30s' }, signal: AbortSignal.timeout(300) },
    );
    await expect(leaving).rejects.toThrow();
    const [id] = await queue({});

    const [alert] = await receiver.waitFor(1);
    expect(alert.json).toMatchObject({
      type: 'webhook.endpoint_unhealthy',
      data: { waitingSince: expect.any(String) },
    });
    await tenant.until(path, {
      health: { status: 'unhealthy', consumerAbsent: true, consecutiveFailures: 0 },
      enabled: true,
    });
    await tenant.deliveryOf(id, { status: 'pending', attempts: [] });
    await tenant.change(subscription, { timeout: '30s' });
    await answer('ack', await pull({ wait: '10s' }));
    expect((await receiver.waitFor(2)).map(({ json }) => json.type)).toEqual([
      'webhook.endpoint_unhealthy',
      'webhook.endpoint_recovered',
    ]);
    await tenant.until(path, { health: { status: 'healthy' } });
  });

  test('a key that was revoked while its pull waited gets nothing, and spends no attempt', async () => {
    const { pull, tenant, path } = await pullScene(hookyard);
    const { id, key } = await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/keys`, {
      permissions: ['pull'],
    });
    const waiting = tenant.request(
      'POST',
      `${path}/pull`,
      { wait: '30s' },
      { authorization: `Bearer ${key}` },
    );
    await pull({ wait: '300ms' });
    await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}/keys/${id}`);
    const [event] = await tenant.publish({});
    expect((await waiting).status).toBe(401);
    expect(await pull({ wait: '10s' })).toHaveLength(1);
    await tenant.deliveryOf(event, { attempts: [] });
  });

  test('says why nothing can come, and refuses what is past its limits', async () => {
    const { tenant, subscription, path, queue } = await pullScene(hookyard);
    for (const [body, words] of [
      [{ wait: '31s' }, /wait: .* to 30s/],
      [{ max: 0 }, /max: .* 1 to 1000/],
    ])
      expect(await tenant.request('POST', `${path}/pull`, body)).toMatchObject({
        status: 400,
        text: expect.stringMatching(words),
      });
    await tenant.change(subscription, { enabled: false });
    await queue({});
    expect(await tenant.ok('POST', `${path}/pull`)).toEqual({
      data: [],
      notice: expect.stringContaining('disabled'),
    });
    await tenant.change(subscription, { url: 'http://localhost:1/' });
    expect(await tenant.request('POST', `${path}/pull`)).toMatchObject({
      status: 409,
      body: { code: 'subscription_not_pulled' },
    });
  });

  test('a gRPC stream holds at most its max unanswered, and its end spends no attempt', async () => {
    const { tenant, subscription, queue, pull } = await pullScene(hookyard);
    const one = { tenant: tenant.id, subscriptionId: subscription.id };
    await queue(...numbered(2));
    const { path, requestSerialize, responseDeserialize } = METHODS.Consume;
    const client = new Client(`127.0.0.1:${hookyard.env.HOOKYARD_GRPC_PORT}`, credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
    });
    const call = client.makeBidiStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      Metadata.fromHttp2Headers({ authorization: `Bearer ${tenant.key}` }),
    );
    const got = [];
    call.on('data', ({ messages = [] }) => got.push(...messages)).on('error', () => undefined);
    call.write({ ...one, max: 2 });
    await eventually(() => expect(got).toHaveLength(2));
    const unary = grpcClient(hookyard, tenant.key);
    const { messages } = await unary.ok('Pull', one);
    expect([got.length, messages.length]).toEqual([2, 1]);
    await unary.ok('Nack', { ...one, receipts: [messages[0].receipt], delay: '0s' });

    for (let answered = 0; answered < 6; answered++) {
      await eventually(() => expect(got.length).toBeGreaterThan(answered));
      expect(got.length - answered).toBeLessThanOrEqual(2);
      call.write({ ack: [got[answered].receipt] });
    }
    await tenant.until('/deliveries?status=succeeded', { data: { length: 6 } });
    expect(verify({ ...got[0], secret: subscription.secret })).toMatchObject({ type: 'order.shipped' });
    call.cancel();
    client.close();
    await pull({ wait: '300ms' });
    await queue({});
    expect(await pull()).toHaveLength(1);
  });

  test("the client's loop verifies, keeps each key's order through a handler's error, and stops at a wrong secret", async () => {
    const { tenant, subscription } = await pullScene(hookyard, { retry: { schedule: ['100ms'] } });
    const { webhooks } = new Hookyard({ url: hookyard.origin, key: tenant.key });
    const [stop, seen, errors] = [new AbortController(), [], []];
    const handler = async ({ data }) => {
      if (data.key === 'key-1' && errors.length === 0) throw new Error('not yet');
      if (seen.push(data) === 30) stop.abort();
    };
    await tenant.publish(...numbered(10));
    await webhooks.consume(tenant.id, subscription.id, handler, {
      secret: subscription.secret,
      signal: stop.signal,
      onError: (error) => errors.push(error.message),
    });
    expect([errors, seen.filter(({ key }) => key === 'key-1').map(({ n }) => n)]).toEqual([
      ['not yet'],
      [...Array(10).keys()],
    ]);
    expect((await tenant.get('/deliveries?status=succeeded')).data).toHaveLength(30);

    await tenant.publish({});
    await expect(
      webhooks.consume(tenant.id, subscription.id, handler, { secret: 'another' }),
    ).rejects.toMatchObject({ code: 'bad_signature' });
    expect(seen).toHaveLength(30);
  });

  test('listen --forward posts each webhook to a local server, and leaves no subscription behind', async () => {
    const tenant = await (await hookyard.tenant()).withKey(hookyard.admin, 'view', 'edit', 'publish', 'pull');
    const receiver = await newReceiver();
    receiver.reply(({ json }) => json.data.status);
    const listen = new HookyardProcess(
      ['listen', '--forward', receiver.url('/hooks'), '--events', 'order.*'],
      { HOOKYARD_URL: hookyard.origin, HOOKYARD_API_KEY: tenant.key },
    );
    try {
      const [, secret] = await listen.printed(/Its secret is (\S+)\n/);
      const [good, bad] = await tenant.publish({ data: { status: 204 } }, { data: { status: 500 } });
      for (const request of await receiver.waitFor(2))
        expect([request.path, verify({ ...request, secret }).type]).toEqual(['/hooks', 'order.shipped']);
      await tenant.deliveryOf(good, { status: 'succeeded' });
      await tenant.deliveryOf(bad, { status: 'failed' });
      await listen.printed(/POST \/hooks {2}500/);
    } finally {
      expect(await listen.stop()).toBe(0);
    }
    expect((await tenant.get('/subscriptions')).data).toEqual([]);
  });
}
