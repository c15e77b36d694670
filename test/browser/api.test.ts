import { describe, expect, test } from '@jest/globals';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const hookyard = useHookyard({
  HOOKYARD_PUBLIC_URL: 'https://hooks.example.com/yard/',
  HOOKYARD_PURGE_INTERVAL: '200ms',
});
const newReceiver = useReceivers();

async function linkOf(maker, permissions, fields = {}) {
  const link = await maker.ok('POST', '/portal-links', { permissions, ...fields });
  const token = link.url.split('#token=')[1];
  return { ...link, token, api: new Api(maker.base, token), root: new Api(hookyard.origin, token) };
}

async function keyOf(tenant, permissions) {
  const { id, key } = await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/keys`, { permissions });
  return Object.assign(new Api(tenant.base, key), { id });
}

async function refusal(answer) {
  const { status, body } = await answer;
  return `${status} ${body?.code}`;
}

describe('a portal link', () => {
  test('opens one tenant, with no more than it was given', async () => {
    const [tenant, stranger] = await Promise.all([hookyard.tenant({ name: 'Acme' }), hookyard.tenant()]);
    const { url, id, token, expiresAt, api, root } = await linkOf(tenant, ['view']);
    expect(url).toBe(`https://hooks.example.com/yard/dashboard/#token=${token}`);
    expect(await root.get('/v1/me')).toMatchObject({
      kind: 'portal',
      actor: id,
      tenant: { id: tenant.id, name: 'Acme', dialect: null },
      permissions: ['view'],
      expiresAt,
    });
    expect((await api.get('/subscriptions')).data).toEqual([]);
    expect(await refusal(api.request('POST', '/subscriptions', {}))).toBe('403 permission_missing');
    expect(await refusal(api.request('POST', '/events', {}))).toBe('403 permission_missing');
    expect(await refusal(api.request('POST', '/portal-links', { permissions: ['view'] }))).toBe(
      '403 key_required',
    );
    expect(await refusal(root.request('GET', `/v1/tenants/${stranger.id}/events`))).toBe('403 wrong_tenant');
    expect(await refusal(root.request('GET', '/v1/rejected-events'))).toBe('403 admin_key_required');
    expect(JSON.stringify(await hookyard.sql('TABLE subscriptions.portal_links'))).not.toContain(token);
    expect(hookyard.output).not.toContain(token);
  });

  test('grants no more than the key that made it', async () => {
    const tenant = await hookyard.tenant();
    const ask = (maker, permissions) => refusal(maker.request('POST', '/portal-links', { permissions }));
    expect(await ask(await keyOf(tenant, ['view']), ['edit'])).toBe('403 permission_missing');
    expect(await ask(await keyOf(tenant, ['publish']), ['view'])).toBe('403 permission_missing');
    expect(await ask(tenant, ['publish'])).toBe('400 invalid_request');
    expect((await linkOf(tenant, ['edit'])).permissions).toEqual(['view', 'edit']);
  });

  test('made with the admin key ends when that key is replaced', async () => {
    const tenant = await hookyard.tenant();
    const [ofAdmin, ofKey] = [
      await linkOf(new Api(tenant.base, hookyard.adminKey), ['view']),
      await linkOf(tenant, ['view']),
    ];
    const port = await freePort();
    const gateway = await hookyard.serve(['gateway', 'subscriptions'], {
      HOOKYARD_SUBSCRIPTIONS_PORT: String(await freePort()),
      HOOKYARD_ADMIN_KEY: `${hookyard.adminKey}-new`,
      HOOKYARD_HTTP_PORT: String(port),
      HOOKYARD_GRPC_PORT: String(await freePort()),
    });
    const status = async ({ token }) =>
      (await new Api(`http://127.0.0.1:${port}`, token).request('GET', '/v1/me')).status;
    expect([await status(ofAdmin), await status(ofKey)]).toEqual([401, 200]);
    await gateway.stop();
  });

  test('ends with its key, its revocation, its tenant or its time', async () => {
    const tenant = await hookyard.tenant();
    const admin = new Api(tenant.base, hookyard.adminKey);
    const key = await keyOf(tenant, ['view']);
    const brief = await linkOf(tenant, ['view'], { expiresIn: '1s' });
    const [ofKey, revoked, last] = [
      await linkOf(key, ['view']),
      await linkOf(admin, ['view']),
      await linkOf(admin, ['edit']),
    ];
    const verdict = (link) => refusal(link.root.request('GET', '/v1/me'));

    await admin.ok('DELETE', `/keys/${key.id}`);
    await admin.ok('DELETE', `/portal-links/${revoked.id}`);
    expect(await verdict(ofKey)).toBe('401 invalid_link');
    expect(await verdict(revoked)).toBe('401 invalid_link');
    await eventually(async () => expect(await verdict(brief)).toBe('401 link_expired'));
    expect((await admin.get('/portal-links')).data.map(({ id }) => id)).toEqual([last.id]);

    await admin.ok('PUT', '', { enabled: false });
    expect(await verdict(last)).toBe('403 tenant_disabled');
    await admin.ok('DELETE', '');
    await eventually(() => admin.ok('PUT', '', {}));
    expect(await verdict(last)).toBe('401 invalid_link');
  });
});

test("an event's journey judges each subscription as it was then", async () => {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const subscribe = (name, fields = {}) => tenant.subscribe(receiver.url(`/${name}`), { name, ...fields });
  await subscribe('all');
  await subscribe('invoices', { eventTypes: ['invoice.*'] });
  await subscribe('idle', { enabled: false });
  await subscribe('unproven', { dialect: 'event-grid' });
  const express = await subscribe('express', { filter: { method: 'express' } });
  const [id] = await tenant.publish({ data: { method: 'ground' } });
  await tenant.deliveryOf(id, { status: 'succeeded' });
  await tenant.change(express, { filter: null });
  await subscribe('late');

  const { subscriptions } = await tenant.get(`/events/${id}/journey`);
  expect(Object.fromEntries(subscriptions.map((leg) => [leg.name, leg]))).toMatchObject({
    all: { outcome: 'delivery', delivery: { status: 'succeeded' } },
    invoices: { outcome: 'type_not_subscribed', replayable: false },
    idle: { outcome: 'never_enabled', replayable: false },
    unproven: { outcome: 'not_verified', replayable: false },
    express: {
      outcome: 'filtered_out',
      failedConditions: [{ path: 'method', expected: 'express', actual: 'ground' }],
      replayable: true,
    },
    late: { outcome: 'created_later', replayable: true },
  });
  expect(await refusal((await hookyard.tenant()).request('GET', `/events/${id}/journey`))).toBe(
    '404 event_not_found',
  );
});

test('an operator pages through the dead deliveries of all tenants', async () => {
  const receiver = await newReceiver();
  receiver.reply(500);
  const dead = [];
  for (const tenant of [await hookyard.tenant(), await hookyard.tenant()]) {
    await tenant.subscribe(receiver.url(), { retry: { maxAttempts: 1 } });
    const [eventId] = await tenant.publish({});
    dead.unshift({ id: (await tenant.deliveryOf(eventId, { status: 'dead' })).id, tenant: tenant.id });
  }
  const first = await hookyard.admin.get('/v1/dead-deliveries?limit=1');
  const second = await hookyard.admin.get(`/v1/dead-deliveries?limit=1&cursor=${first.nextCursor}`);
  expect([...first.data, ...second.data]).toMatchObject(dead);
  expect((await hookyard.admin.get(`/v1/dead-deliveries?tenant=${dead[1].tenant}`)).data).toMatchObject([
    dead[1],
  ]);
});

test('rejected events are listed with their reasons, whatever their bytes, until they are old or their tenant is deleted', async () => {
  const tenant = await hookyard.tenant();
  const junk = Buffer.from([0, 0xff, 0xfe, 0]);
  const headers = { 'hookyard-reason': junk, 'hookyard-truncated-from': '1e99' };
  await hookyard.produce(
    [{ key: junk, value: junk, headers }, { value: null }, { value: '{"tenant":"\\u0000\\ud83d"}' }],
    'events.rejected',
  );
  const value = `{"tenant":"${tenant.id}","type":"order.shipped","data":{"note":"${'x'.repeat(20_000)}`;
  await hookyard.produce([{ value }]);

  const { data } = await eventually(async () => {
    const page = await hookyard.admin.get('/v1/rejected-events');
    expect(page.data).toHaveLength(4);
    return page;
  });
  expect((await hookyard.admin.get(`/v1/rejected-events?tenant=${tenant.id}`)).data).toEqual([data[0]]);
  expect(await hookyard.admin.get(`/v1/rejected-events/${data[0].id}`)).toMatchObject({
    type: 'order.shipped',
    reason: expect.stringContaining('Invalid JSON'),
    origin: expect.stringContaining('events/'),
    size: value.length,
    value: value.slice(0, 16 * 1024),
    truncated: true,
  });

  await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}`);
  await hookyard.sql(`UPDATE delivery.rejections SET id = 'rej_00' || substr(id, 7) WHERE id = $1`, [
    data[1].id,
  ]);
  await eventually(async () =>
    expect((await hookyard.admin.get('/v1/rejected-events')).data).toEqual(data.slice(2)),
  );
});

test('the page runs only its own scripts, cannot be framed, and finds its files from any depth', async () => {
  const url = `${hookyard.origin}/dashboard/tenants/acme/deliveries?q=a/b`;
  const answer = await fetch(url);
  expect(answer.headers.get('content-security-policy').split('; ')).toEqual(
    expect.arrayContaining(["default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"]),
  );
  const [, base] = /<base href="(.*?)">/.exec(await answer.text());
  expect(new URL(base, url.replace('/dashboard', '/yard/dashboard')).pathname).toBe('/yard/dashboard/');
  expect((await fetch(`${hookyard.origin}/dashboard/assets/gone.js`)).status).toBe(404);
});
