// Each example of the vendors' pages, in our own values, for a partner who was moved in.
import { expect, test } from '@jest/globals';
import { Hookyard } from '#client';
import { consenting, isEvent, isHandshake } from '../dialects/partners.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';
import { hexSignature } from './mover.js';

const [PUBLISHED, SHOWN] = ['2026-03-04T05:06:07.089Z', '2026-03-04T05:06:07Z'];
const DATA = {
  ref: 'ord_61',
  buyer: { name: 'Inés Núñez' },
  lines: [{ sku: 'B-7' }],
  total: 40.5,
  note: null,
};
const EVENT = { id: 'evt_61', type: 'order.packed', timestamp: PUBLISHED, data: DATA };
const [TEXT, NUMBER] = [expect.any(String), expect.any(Number)];

export function vendorTests(mover, newReceiver) {
  const { hookyard } = mover;
  async function moved(dialect, fields = {}, key = uniqueName('old_key')) {
    const receiver = await newReceiver();
    const tenant = await mover.partner(dialect, key, { url: receiver.url(), secret: 'short', ...fields });
    const firstRequest = async () => {
      await tenant.publish(EVENT);
      return (await receiver.waitFor(1))[0];
    };
    return { receiver, tenant, key, firstRequest };
  }

  test.each([
    ['regen', 'x-regen-signature', () => ({ id: 'evt_61', type: 'order.packed', createdAt: SHOWN })],
    [
      'proign',
      'x-proign-signature',
      (tenant_id) => ({ id: 'evt_61', type: 'order.packed', timestamp: SHOWN, tenant_id }),
    ],
    [
      'ibakepro',
      'x-webhook-signature',
      () => ({ id: expect.stringMatching(/^whk_\w+$/), event: 'order.packed', created_at: SHOWN }),
    ],
    [
      'vesuviopay',
      'x-vesuviopay-signature',
      (storeId) => ({ id: 'evt_61', type: 'order.packed', createdAt: SHOWN, storeId }),
    ],
    ['typemenu', 'x-webhook-signature', () => ({ event: 'order.packed', timestamp: SHOWN })],
    ['price2b', 'x-price2b-signature', () => ({ id: 'evt_61', type: 'order.packed', created_at: SHOWN })],
  ])('%s: the payload and its signature', async (vendor, header, envelope) => {
    const { tenant, firstRequest } = await moved(vendor);
    const { json, headers, method } = await firstRequest();
    expect([method, headers['content-type']]).toEqual(['POST', 'application/json']);
    expect(Object.entries(json)).toEqual(Object.entries({ ...envelope(tenant.id), data: DATA }));
    const stamp = vendor === 'price2b' ? `${headers['x-price2b-timestamp']}.` : '';
    expect(headers[header]).toBe(hexSignature('short', stamp + JSON.stringify(json)));
  });

  test('TypeMenu: a ULID that stays on a retry and finds its delivery, and a new secret at once', async () => {
    const { receiver, tenant, firstRequest } = await moved('typemenu', {
      externalId: 'w',
      retry: { schedule: ['10ms'] },
    });
    receiver.reply(() => (receiver.requests.length === 1 ? 500 : 200));
    const { headers } = await firstRequest();
    const ulid = headers['x-webhook-delivery-id'];
    expect([ulid, headers['x-webhook-event']]).toEqual([
      expect.stringMatching(/^01[0-9A-HJKMNP-TV-Z]{24}$/),
      'order.packed',
    ]);
    expect((await receiver.waitFor(2))[1].headers['x-webhook-delivery-id']).toBe(ulid);
    expect((await tenant.get(`/deliveries?q=${ulid}`)).data).toMatchObject([{ eventId: 'evt_61' }]);
    const { secret } = await tenant.ok('POST', '/subscriptions/w/rotate-secret', {});
    await tenant.publish({});
    const [, , { headers: next, body }] = await receiver.waitFor(3);
    expect(next['x-webhook-signature']).toBe(hexSignature(secret, body));
  });

  test('PROIGN: its routes by the old id, and retry headers on retries alone, from 0 to 4', async () => {
    const { receiver, tenant, key, firstRequest } = await moved('proign', {
      id: 'sub-88',
      retry: { schedule: Array(6).fill('1ms') },
    });
    receiver.reply(500);
    await firstRequest();
    const headers = (await receiver.waitFor(7)).map((request) => request.headers);
    expect(headers.map((one) => one['x-proign-retry-count'])).toEqual([
      undefined,
      '0',
      '1',
      '2',
      '3',
      '4',
      '4',
    ]);
    const ids = headers.map((one) => one['x-proign-delivery-id']);
    expect([ids[0], new Set(ids).size]).toEqual([undefined, 7]);
    const api = new Api(`${hookyard.origin}/api/${tenant.id}/subscriptions`, key);
    expect(await api.get('')).toMatchObject([{ id: 'sub-88' }]);
    expect((await api.get('/sub-88/deliveries')).data).toMatchObject([{ eventId: 'evt_61' }]);
    expect(await api.ok('POST', '/sub-88/test')).toMatchObject({ statusCode: 500 });
    const asked = {
      event_type: 'order.packed',
      target_module: 'external',
      webhook_url: receiver.url('/b'),
      secret: 'pw',
      filter: { speed: 'fast' },
    };
    expect(await api.ok('POST', '', asked)).toEqual({ id: TEXT, ...asked });
  });

  test('Regen: its routes by the old id and key', async () => {
    const { receiver, key } = await moved('regen', { externalId: 'whk_3k' }, uniqueName('rg_'));
    const call = async (method, path, body?) =>
      (
        await new Api(`${hookyard.origin}/api/v1/webhooks`, undefined).request(method, path, body, {
          'X-API-Key': key,
        })
      ).body;
    const asked = {
      name: 'Packing',
      url: receiver.url('/b'),
      events: ['order.packed', 'order.picked'],
      active: true,
    };
    expect(await call('POST', '', asked)).toEqual({
      id: TEXT,
      ...asked,
      secret: TEXT,
      createdAt: TEXT,
      updatedAt: TEXT,
    });
    expect(await call('PUT', '/whk_3k', { name: 'Old' })).toMatchObject({ id: 'whk_3k', name: 'Old' });
    expect(await call('POST', '/whk_3k/test')).toMatchObject({ ok: true });
    await call('DELETE', '/whk_3k');
    expect(await call('GET', '')).toMatchObject([{ name: 'Packing' }]);
  });

  test('Price2b: its secrets, ids past our numbers, and each state of health', async () => {
    const { receiver, tenant, key } = await moved('price2b', {
      id: 70_000_000_001,
      retry: { maxAttempts: 1 },
    });
    const api = new Api(`${hookyard.origin}/api/webhook-subscriptions`, key);
    const { data } = await api.ok('POST', '', {
      endpoint_url: receiver.url('/b'),
      events: ['document.filed'],
      active: true,
    });
    expect(data.hmac_secret).toMatch(/^[a-z\d]{52}$/);
    receiver.reply(500);
    for (const [more, failed_deliveries, health_status, health_status_color] of [
      [5, 5, 'degraded', 'yellow'],
      [1, 6, 'unhealthy', 'red'],
      [3, 9, 'unhealthy', 'red'],
      [1, 10, 'disabled', 'gray'],
    ]) {
      await tenant.publish(...Array(more).fill({}));
      const expected = {
        id: 70_000_000_001,
        failed_deliveries,
        health_status,
        health_status_color,
        active: failed_deliveries < 10,
      };
      await eventually(async () => expect((await api.get('/70000000001')).data).toMatchObject(expected));
    }
  });

  test('VesuvioPay: replies both flat and under data, and what * takes in', async () => {
    const guid = '5b1f6c52-0d3a-4e0b-9c77-2a8e41f09d63';
    const { receiver, tenant, key } = await moved('vesuviopay', { externalId: guid });
    const { webhooks } = new Hookyard({ url: hookyard.origin, key });
    await tenant.subscribe(receiver.url('/other-dialect'), { dialect: 'regen' });
    const asked = {
      url: receiver.url('/b'),
      eventTypes: ['cart.filled', 'order.packed'],
      description: 'Packing',
    };
    const created = await webhooks.create(tenant.id, asked);
    const { success, data } = created;
    expect({ success, data }).toMatchObject({
      success: true,
      data: {
        id: created.id,
        storeId: tenant.id,
        ...asked,
        secret: expect.stringMatching(/^whsec_/),
        isEnabled: true,
        createdAt: TEXT,
        updatedAt: TEXT,
      },
    });
    await expect(webhooks.create(tenant.id, { ...asked, eventTypes: ['a'] })).rejects.toMatchObject({
      status: 409,
    });
    await webhooks.update(tenant.id, created.id, {
      ...(await webhooks.get(tenant.id, created.id)),
      description: 'Changed',
    });
    await webhooks.delete(tenant.id, created.id);
    const notices = await receiver.waitFor(3, ({ json }) => json.data.subscriptionId === created.id);
    expect(notices.map(({ path, json }) => path + json.type)).toEqual(
      ['created', 'updated', 'deleted'].map((verb) => `/webhook.endpoint_${verb}`),
    );
    const { subscriptions } = await tenant.get(`/events/${notices[0].json.id}/journey`);
    expect(subscriptions.filter(({ outcome }) => outcome === 'delivery')).toHaveLength(1);

    const tested = await webhooks.test(tenant.id, guid, 'order.packed');
    const outcome = {
      webhookId: guid,
      eventType: 'order.packed',
      deliveryStatus: 'success',
      responseCode: 200,
      responseTime: NUMBER,
      sentAt: TEXT,
    };
    expect([tested.success, tested.data, { ...tested }]).toMatchObject([true, outcome, outcome]);
    const rotated = await webhooks.rotateSecret(tenant.id, guid);
    expect([rotated.secret, (await webhooks.get(tenant.id, guid)).data]).toMatchObject([
      rotated.data.secret,
      { id: guid, disableAfter: { failures: 11, duration: '17h' } },
    ]);
  });

  test('Event Grid: both letter cases, a batch, and a validation after every update', async () => {
    const { receiver, tenant, firstRequest } = await moved('event-grid-pascal', { externalId: 'e' });
    receiver.reply(consenting());
    const ticks = '2026-03-04T05:06:07.0890000Z';
    const shared = { topic: `/tenants/${tenant.id}`, dataVersion: '', metadataVersion: '1' };
    expect((await firstRequest()).json).toEqual([
      { Id: TEXT, Subject: '', EventType: 'order.packed', Data: DATA, EventTime: ticks, ...shared },
    ]);

    expect(await tenant.change({ id: 'e' }, { eventTypes: ['stock.*'] })).toMatchObject({
      verification: 'pending',
    });
    const [validation] = await receiver.waitFor(1, (request) => request.path === '/' && isHandshake(request));
    expect(validation.json).toEqual([
      {
        ...shared,
        id: TEXT,
        subject: '',
        data: { validationCode: expect.stringMatching(/^[\dA-F-]{36}$/), validationUrl: TEXT },
        eventType: 'Microsoft.EventGrid.SubscriptionValidationEvent',
        eventTime: expect.stringMatching(/:\d\d\.\d{7}Z$/),
        dataVersion: '2',
      },
    ]);

    await tenant.until('/subscriptions/e', { verification: 'verified' });
    const paused = { dialect: 'event-grid', batch: { maxEvents: 3 }, enabled: false };
    await tenant.change({ id: 'e' }, paused);
    const stock = (n) =>
      `{"type":"stock.left","subject":"Part ${n}","dataVersion":"1.0","timestamp":"${PUBLISHED}","data":{"Left":0.0}}`;
    await tenant.ok('POST', '/events', `[${[1, 2, 3].map(stock)}]`);
    await tenant.until('/subscriptions/e/stats', { backlog: { count: 3 } });
    await tenant.change({ id: 'e' }, { enabled: true });
    const [, batch] = await receiver.waitFor(2, isEvent);
    expect(batch.json).toEqual(
      [1, 2, 3].map((n) => ({
        ...shared,
        id: TEXT,
        subject: `Part ${n}`,
        data: { Left: 0 },
        eventType: 'stock.left',
        dataVersion: '1.0',
        eventTime: ticks,
      })),
    );
    expect(batch.body.toString()).toContain('"Left":0.0');
  });
}
