import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { EventGridDeserializer } from '@azure/eventgrid';
import { describe, expect, test } from '@jest/globals';
import { HTTP } from 'cloudevents';
import { Webhook } from 'standardwebhooks';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { consenting, isEvent, PARTNERS, verified } from './partners.js';

const hookyard = useHookyard();
const newReceiver = useReceivers();
const start = (fields = {}) => Promise.all([hookyard.tenant(fields), newReceiver()]);

const PAYLOAD = String.raw`{"total": 15.00, "name":"caf\u00e9 \/", "b":1, "10":2}`;
const COMPACT = ['proign', 'price2b', 'regen', 'ibakepro', 'vesuviopay'];

describe('a preset', () => {
  test.each(Object.keys(PARTNERS))(
    "%s: its partner's receiver accepts a first attempt, a retry and a test send",
    async (dialect) => {
      const [tenant, receiver] = await start({ dialect });
      let answered = 0;
      receiver.reply(consenting(() => (answered++ === 0 ? 500 : 200)));
      const { id, secret } = await verified(tenant, receiver.url(), {
        eventTypes: ['order.shipped'],
        retry: { schedule: ['10ms'] },
      });
      await tenant.ok('POST', '/events', `{"id":"one","type":"order.shipped","data":${PAYLOAD}}`);
      const delivery = await tenant.deliveryOf('one', { status: 'succeeded', attemptCount: 2 });
      expect(await tenant.ok('POST', `/subscriptions/${id}/test`)).toMatchObject({ ok: true });

      const requests = await receiver.waitFor(3, isEvent);
      const [first, retry, trial] = requests.map((request, index) =>
        PARTNERS[dialect](request, { secret, tenant: tenant.id, retries: index === 1 ? 1 : 0 }),
      );
      expect(first).toMatchObject({
        type: 'order.shipped',
        data: { total: 15, name: 'café /', b: 1, 10: 2 },
      });
      expect(retry.sameOnRetry).toBe(first.sameOnRetry);
      expect(trial.sameOnRetry).not.toBe(first.sameOnRetry);
      if (first.newOnRetry) expect(retry.newOnRetry).not.toBe(first.newOnRetry);
      expect(trial.type).toBe('webhook.test');
      expect(requests.slice(0, 2).map(({ body }) => body.toString())).toEqual([
        delivery.payload,
        delivery.payload,
      ]);
      expect(delivery.payload.includes(PAYLOAD)).toBe(!COMPACT.includes(dialect));
    },
  );

  test('is read and verified by @azure/eventgrid, cloudevents and standardwebhooks', async () => {
    const [tenant, receiver] = await start();
    receiver.reply(consenting());
    const subscriptions = {
      '/standard': await verified(tenant, receiver.url('/standard'), {}),
      '/grid': await verified(tenant, receiver.url('/grid'), { dialect: 'event-grid' }),
      '/cloud': await verified(tenant, receiver.url('/cloud'), { dialect: 'cloudevents' }),
      '/clouds': await verified(tenant, receiver.url('/clouds'), {
        dialect: 'cloudevents',
        batch: { maxEvents: 5 },
      }),
    };
    await tenant.publish({ key: 'ord_1', data: { total: 15 } });
    await receiver.waitFor(4, isEvent);
    for (const { path, body, headers } of receiver.requests.filter(({ method }) => method === 'POST')) {
      expect(() => new Webhook(subscriptions[path].secret).verify(body, headers)).not.toThrow();
    }
    const grid = receiver.requests.filter(({ path }) => path === '/grid');
    const read = grid.map(({ body }) =>
      new EventGridDeserializer().deserializeEventGridEvents(body.toString()),
    );
    expect(await Promise.all(read)).toMatchObject([
      [{ eventType: 'Microsoft.EventGrid.SubscriptionValidationEvent', subject: '', dataVersion: '2' }],
      [{ eventType: 'order.shipped', subject: 'ord_1', data: { total: 15 } }],
    ]);
    const cloud = receiver.requests.filter(isEvent).filter(({ path }) => path.startsWith('/cloud'));
    const events = cloud.flatMap(({ headers, body }) => HTTP.toEvent({ headers, body: body.toString() }));
    expect(events).toMatchObject(
      Array(2).fill({ type: 'order.shipped', subject: 'ord_1', data: { total: 15 } }),
    );
    expect(events.map((event) => event.validate())).toEqual([true, true]);
  });

  test('brings its own rules: success codes, disabling, unique URLs, no signature', async () => {
    const [tenant, receiver] = await start();
    receiver.reply(consenting(({ path }) => Number(path.slice(1))));
    const only = (type, dialect, fields = {}) => ({ eventTypes: [type], dialect, ...fields });
    await verified(tenant, receiver.url('/206'), only('a', 'event-grid'));
    await verified(tenant, receiver.url('/403'), only('b', 'event-grid'));
    const failing = await tenant.subscribe(receiver.url('/500'), only('c', 'price2b'));
    await tenant.subscribe(receiver.url('/200'), only('d', 'typemenu', { signed: false }));
    await tenant.publish(
      { id: 'a', type: 'a' },
      { id: 'b', type: 'b' },
      { type: 'd' },
      ...Array(10).fill({ type: 'c' }),
    );
    await tenant.deliveryOf('a', { status: 'failed' });
    await tenant.deliveryOf('b', { status: 'dead', attemptCount: 1 });
    await tenant.until(`/subscriptions/${failing.id}`, { enabled: false });
    const [unsigned] = await receiver.waitFor(1, ({ path }) => path === '/200');
    expect(unsigned.headers).not.toHaveProperty('x-webhook-signature');
    const again = await tenant.request('POST', '/subscriptions', {
      url: receiver.url('/200'),
      ...only('e', 'vesuviopay'),
    });
    expect([again.status, again.body.code]).toEqual([409, 'duplicate_url']);
  });

  test('signs with both secrets during an overlap only if its header holds two', async () => {
    const [tenant, receiver] = await start();
    for (const dialect of ['standard', 'regen']) {
      const { id, secret: old } = await tenant.subscribe(receiver.url(`/${dialect}`), { dialect });
      const accepts = async (secret) => {
        await tenant.ok('POST', `/subscriptions/${id}/test`);
        const check = async () => PARTNERS[dialect](receiver.requests.at(-1), { secret, tenant: tenant.id });
        return check().then(
          () => true,
          () => false,
        );
      };
      const { secret } = await tenant.ok('POST', `/subscriptions/${id}/rotate-secret`);
      expect([await accepts(secret), await accepts(old)]).toEqual([true, dialect === 'standard']);
      const { secret: newest } = await tenant.ok('POST', `/subscriptions/${id}/rotate-secret`, {
        overlap: '0s',
      });
      expect([await accepts(newest), await accepts(secret)]).toEqual([true, false]);
    }
  });
});

test("the manual's Node samples verify a delivery, and no altered one", async () => {
  const samples = [...readFileSync('docs/verifying.md', 'utf8').matchAll(/```js\n(.*?)```/gs)];
  const [{ verify }, { verifyHex }] = await Promise.all(
    samples.map(([, code]) => import(`data:text/javascript;base64,${btoa(code)}`)),
  );
  const [tenant, receiver] = await start();
  const { secret } = await tenant.subscribe(receiver.url('/a'));
  await tenant.subscribe(receiver.url('/b'), { dialect: 'regen', secret });
  await tenant.publish({ data: 'é漢😀' });
  const [a, b] = (await receiver.waitFor(2)).sort((x, y) => x.path.localeCompare(y.path));
  const verdicts = (tail) => [
    verify(secret, a.headers, a.body + tail),
    verifyHex(secret, b.headers['x-regen-signature'], b.body + tail),
  ];
  expect([verdicts(''), verdicts(' ')]).toEqual([
    [true, true],
    [false, false],
  ]);
});

describe("an operator's dialect", () => {
  const put = (name, definition) => hookyard.admin.request('PUT', `/v1/dialects/${name}`, definition);
  const definition = {
    body: {
      fields: [
        { name: 'kind', value: '{event.type}' },
        { name: 'payload', value: '{event.data}' },
      ],
    },
    headers: { 'X-Acme-Kind': '{event.type}' },
    signature: { header: 'X-Acme-Signature', algorithm: 'sha512', encoding: 'base64' },
  };

  test('delivers, and its log keeps the body as sent through an edit, a rebuild and a deletion', async () => {
    const [tenant, receiver] = await start();
    expect((await put('acme', definition)).status).toBe(201);
    const subscription = await tenant.subscribe(receiver.url(), { dialect: 'acme' });
    await tenant.ok('POST', '/events', `{"id":"one","type":"order.shipped","data":${PAYLOAD}}`);
    const [{ body, headers }] = await receiver.waitFor(1);
    const payload = `{"kind":"order.shipped","payload":${PAYLOAD}}`;
    expect(body.toString()).toBe(payload);
    expect(headers).toMatchObject({
      'x-acme-kind': 'order.shipped',
      'x-acme-signature': createHmac('sha512', subscription.secret).update(body).digest('base64'),
    });

    const read = await hookyard.admin.get('/v1/dialects/acme');
    expect((await put('acme', { ...read, body: { fields: null } })).status).toBe(200);
    expect(await hookyard.run('rebuild')).toMatchObject({ code: 0 });
    await tenant.publish({ data: [2] });
    expect((await receiver.waitFor(2))[1].json).toEqual([2]);

    const refusals = [
      await put('acme', { ...read, handshake: 'cloudevents' }),
      await hookyard.admin.request('DELETE', '/v1/dialects/acme'),
    ];
    expect(refusals).toMatchObject(Array(2).fill({ status: 409, body: { code: 'dialect_in_use' } }));
    await tenant.change(subscription, { dialect: 'standard' });
    await hookyard.admin.ok('DELETE', '/v1/dialects/acme');
    await tenant.deliveryOf('one', { payload });
  });

  test('is refused by field, is for the admin to save, and is listed before the presets', async () => {
    const { key } = await hookyard.tenant();
    const bad = await put('bad', { extends: 'regen', headers: { 'X-Id': '{event.idd}' } });
    expect([bad.status, bad.body.errors[0].field]).toEqual([400, 'headers.X-Id']);
    expect((await put('standard', definition)).status).toBe(409);
    expect((await put('Not%20A%20Name', definition)).status).toBe(400);
    const asTenant = { authorization: `Bearer ${key}` };
    expect((await hookyard.admin.request('PUT', '/v1/dialects/mine', definition, asTenant)).status).toBe(403);

    for (const name of ['older', 'newer']) await put(name, { extends: 'regen' });
    for (const limit of [1, 2, 5]) {
      const names = [];
      for (let cursor = ''; cursor !== null;) {
        const page = await hookyard.admin.get(`/v1/dialects?limit=${limit}&cursor=${cursor}`);
        names.push(...page.data.map(({ name }) => name));
        cursor = page.nextCursor;
      }
      expect(names).toEqual(['newer', 'older', ...Object.keys(PARTNERS), 'svix']);
    }
  });
});
