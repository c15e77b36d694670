import { beforeAll, describe, expect, test } from '@jest/globals';
import { messageInRaw, Svix, Webhook } from 'svix';
import older from 'svix-1.24';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';
import { currentSvixTests } from './svix-current.js';

const refusal = (call) =>
  call.then(
    () => 'allowed',
    ({ code, body }) => ({ code, body }),
  );
const codeOf = async (call) => (await refusal(call)).code;
const listed = (read, expected) =>
  eventually(async () => {
    const { data } = await read();
    expect(data).toMatchObject(expected);
    return data;
  });

export function svixTests(hookyard, newReceiver) {
  let svix: Svix;
  const clientOf = (token) => new Svix(token, { serverUrl: hookyard.origin, numRetries: 0 });
  const paid = (more = {}) => ({ eventType: 'invoice.paid', payload: { total: 12 }, ...more });
  async function start(endpoint = {}) {
    const [{ uid: app }, receiver] = [
      await svix.application.create({ name: 'Fern', uid: uniqueName('fern') }),
      await newReceiver(),
    ];
    return { app, receiver, endpoint: await svix.endpoint.create(app, { url: receiver.url(), ...endpoint }) };
  }

  beforeAll(async () => {
    svix = clientOf(hookyard.adminKey);
    for (const name of ['invoice.paid', 'invoice.voided'])
      await svix.eventType.create({ name, description: name });
  });

  test('a journey: an endpoint gets a message, verifies it, and the log shows it', async () => {
    const { app, receiver, endpoint } = await start({
      uid: 'main',
      filterTypes: ['invoice.paid'],
      headers: { 'X-Shop': 'north', Authorization: 'Bearer x' },
    });
    expect(endpoint).toMatchObject({
      id: expect.stringMatching(/^ep_/),
      uid: 'main',
      disabled: false,
      description: '',
      version: 1,
    });
    await svix.message.create(app, { eventType: 'invoice.voided', payload: {} });
    const message = await svix.message.create(app, paid({ eventId: 'inv-1' }));
    expect(message).toMatchObject({
      id: expect.stringMatching(/^msg_/),
      ...paid(),
      eventId: 'inv-1',
      timestamp: expect.any(Date),
    });
    for (const name of [message.id, 'inv-1']) expect(await svix.message.get(app, name)).toEqual(message);

    const [{ body, headers }] = await receiver.waitFor(1);
    const { key } = await svix.endpoint.getSecret(app, 'main');
    expect(new Webhook(key).verify(body, headers)).toEqual({ total: 12 });
    expect(headers).toMatchObject({ 'svix-id': message.id, 'x-shop': 'north' });
    const attempt = {
      msgId: message.id,
      endpointId: endpoint.id,
      url: receiver.url(),
      status: 0,
      responseStatusCode: 200,
    };
    const [{ id }] = await listed(() => svix.messageAttempt.listByMsg(app, 'inv-1'), [attempt]);
    expect(await svix.messageAttempt.get(app, message.id, id)).toMatchObject(attempt);
    await listed(
      () => svix.messageAttempt.listByEndpoint(app, 'main', { withMsg: true, withContent: true }),
      [{ ...attempt, msg: paid() }],
    );
    await listed(
      () => svix.messageAttempt.listAttemptedDestinations(app, message.id),
      [{ id: endpoint.id, status: 0 }],
    );
    await listed(
      () => svix.messageAttempt.listAttemptedMessages(app, 'main'),
      [{ id: message.id, statusText: 'success' }],
    );
    await listed(
      () => svix.message.list(app, { eventTypes: ['invoice.voided'] }),
      [{ eventType: 'invoice.voided' }],
    );

    await svix.endpoint.rotateSecret(app, 'main', {});
    await svix.endpoint.patchHeaders(app, 'main', { headers: { 'x-shop': 'south' } });
    expect(await svix.endpoint.getHeaders(app, 'main')).toEqual({
      headers: { 'x-shop': 'south' },
      sensitive: ['Authorization'],
    });
    await svix.messageAttempt.resend(app, message.id, 'main');
    const [, again] = await receiver.waitFor(2);
    const { key: next } = await svix.endpoint.getSecret(app, 'main');
    expect(next).not.toBe(key);
    for (const one of [key, next]) new Webhook(one).verify(again.body, again.headers);
    expect(again.headers).toMatchObject({ 'svix-id': message.id, authorization: 'Bearer x' });
    await svix.message.expungeContent(app, message.id);
    await eventually(async () =>
      expect((await svix.message.get(app, message.id)).payload).toEqual({ expired: true }),
    );
  });

  test('applications: uids, conflicts, upserts and pages', async () => {
    const [uid, renamed] = [uniqueName('_odd'), uniqueName('new')];
    const tries = await Promise.all(
      [1, 2, 3].map(() => refusal(svix.application.create({ name: 'A', uid, metadata: { plan: 'b' } }))),
    );
    expect(tries.filter((one) => one !== 'allowed')).toMatchObject(
      Array(2).fill({ code: 409, body: { code: 'conflict' } }),
    );
    const app = await svix.application.getOrCreate({ name: 'B', uid });
    expect(app).toMatchObject({
      id: expect.stringMatching(/^app_/),
      name: 'A',
      uid,
      metadata: { plan: 'b' },
    });
    expect(await svix.application.patch(uid, { uid: renamed })).toMatchObject({
      id: app.id,
      name: 'A',
      metadata: { plan: 'b' },
    });
    expect(await codeOf(svix.application.get(uid))).toBe(404);
    expect(await svix.application.update(app.id, { name: 'C', uid: renamed })).toMatchObject({
      name: 'C',
      metadata: {},
    });
    const plain = await svix.application.update(uniqueName('made'), { name: 'D' });
    expect(await codeOf(svix.application.patch(plain.id, { uid: renamed }))).toBe(409);
    await svix.application.delete(plain.uid);
    const reborn = await svix.application.create({ name: 'E', uid: plain.uid });
    expect([reborn.id === plain.id, (await svix.application.get(plain.uid)).name]).toEqual([false, 'E']);

    const first = await svix.application.list({ limit: 1, order: 'descending' });
    const second = await svix.application.list({ limit: 1, order: 'descending', iterator: first.iterator });
    const back = await svix.application.list({
      limit: 1,
      order: 'descending',
      iterator: second.prevIterator,
    });
    expect([first, second, back].map(({ data, done }) => [data[0].id, done])).toEqual([
      [reborn.id, false],
      [app.id, false],
      [reborn.id, true],
    ]);
    const lazy = uniqueName('lazy');
    await svix.message.create(lazy, paid({ application: { name: 'Lazy', uid: lazy } }));
    expect(await svix.application.get(lazy)).toMatchObject({ name: 'Lazy' });
  });

  test('channels choose endpoints, a disabled one gets nothing, and alike ones are allowed', async () => {
    const { app, receiver, endpoint } = await start({ channels: ['eu', 'vip'] });
    const all = await svix.endpoint.create(app, { url: receiver.url('/all'), uid: 'all' });
    await svix.endpoint.create(app, { url: receiver.url('/all'), uid: 'off', disabled: true });
    expect(await codeOf(svix.endpoint.create(app, { url: receiver.url('/x'), uid: 'all' }))).toBe(409);
    const reached = async (channels) => {
      const { id } = await svix.message.create(app, paid({ channels }));
      return (await svix.messageAttempt.listAttemptedDestinations(app, id)).data.map((one) => one.id).sort();
    };
    expect([await reached(['us', 'vip']), await reached(['e']), await reached(undefined)]).toEqual([
      [endpoint.id, all.id].sort(),
      [all.id],
      [all.id],
    ]);
    await listed(() => svix.message.list(app, { channel: 'vip' }), [{ channels: ['us', 'vip'] }]);
    await svix.endpoint.patch(app, 'all', { disabled: true });
    expect(await svix.endpoint.update(app, endpoint.id, { url: receiver.url() })).toMatchObject({
      channels: null,
    });
    expect(await reached(undefined)).toEqual([endpoint.id]);
    await svix.endpoint.replayMissing(app, endpoint.id, { since: new Date(Date.now() - 60_000) });
    await receiver.waitFor(4, ({ path }) => path === '/');
  });

  test('a repeated Idempotency-Key acts once, and a repeated eventId is a conflict', async () => {
    const { app, receiver } = await start();
    const once = { idempotencyKey: uniqueName('key') };
    for (const create of [
      () => svix.application.create({ name: 'Once' }, once),
      () => svix.endpoint.create(app, { url: receiver.url('/b'), disabled: true }, once),
      () => svix.message.create(app, paid(), once),
      () => svix.message.create(app, paid({ eventId: 'e' }), { idempotencyKey: 'auto_1' }),
      () => svix.eventType.create({ name: 'invoice.sent', description: '' }, once),
    ]) {
      const [a, b] = await Promise.all([create(), create()]);
      expect(b).toEqual(a);
    }
    const lost = () => svix.message.create(app, paid(), { idempotencyKey: 'auto_2' });
    expect((await lost()).id).toBe((await lost()).id);
    expect(await codeOf(svix.message.create(app, paid({ eventId: 'e' })))).toBe(409);
    const last = await svix.message.create(
      app,
      messageInRaw('invoice.paid', '{"total": 9007199254740993.0}'),
    );
    const [raw] = await receiver.waitFor(1, ({ headers }) => headers['svix-id'] === last.id);
    expect(raw.body.toString()).toBe('{"total": 9007199254740993.0}');
    expect((await svix.message.list(app)).data).toHaveLength(4);
  });

  test('failed attempts are paged, filtered, counted and recovered', async () => {
    const { app, receiver, endpoint } = await start();
    await hookyard.admin.ok('PATCH', `/v1/tenants/${app}/subscriptions/${endpoint.id}`, {
      retry: { schedule: ['1ms', '1ms'] },
    });
    receiver.reply({ status: 500, body: 'down' });
    for (let n = 0; n < 2; n++) await svix.message.create(app, paid());
    await listed(() => svix.messageAttempt.listAttemptedMessages(app, endpoint.id, { status: 2 }), [{}, {}]);
    const ids = [];
    for (
      let page = { iterator: undefined, done: false };
      !page.done;
      ids.push(...page.data.map(({ id }) => id))
    )
      page = await svix.messageAttempt.listByEndpoint(app, endpoint.id, {
        limit: 2,
        iterator: page.iterator,
      });
    const whole = await svix.messageAttempt.listByEndpoint(app, endpoint.id, {
      statusCodeClass: 500,
      withContent: true,
    });
    expect([ids.length, ids, whole.data[0].response]).toEqual([6, whole.data.map(({ id }) => id), 'down']);
    await eventually(async () =>
      expect(await svix.endpoint.getStats(app, endpoint.id)).toMatchObject({ fail: 2, success: 0 }),
    );
    receiver.reply(200);
    expect(
      await svix.endpoint.recover(app, endpoint.id, { since: new Date(Date.now() - 60_000) }),
    ).toMatchObject({ status: 'running' });
    await listed(() => svix.messageAttempt.listByEndpoint(app, endpoint.id, { status: 0 }), [{}, {}]);
  });

  test('event types are archived and come back, and their schemas refuse nothing', async () => {
    const schemas = { 1: { type: 'object', required: ['id'], examples: [{ id: 7 }] } };
    const type = { name: 'user.joined', description: 'Hello', schemas, featureFlags: ['beta'] };
    expect(await svix.eventType.create(type)).toMatchObject({ ...type, archived: false });
    expect(await codeOf(svix.eventType.create(type))).toBe(409);
    const { app, receiver, endpoint } = await start();
    expect(await svix.endpoint.sendExample(app, endpoint.id, { eventType: 'user.joined' })).toMatchObject({
      payload: { id: 7 },
    });
    await svix.message.create(app, { eventType: 'user.joined', payload: {} });
    expect((await receiver.waitFor(2)).map(({ json }) => json)).toEqual([{ id: 7 }, {}]);
    await svix.eventType.delete('user.joined');
    const has = async (options) =>
      (await svix.eventType.list(options)).data.some(({ name }) => name === 'user.joined');
    expect([await has({}), await has({ includeArchived: true })]).toEqual([false, true]);
    await svix.eventType.create({ name: 'user.joined', description: 'Again' });
    expect(await svix.eventType.patch('user.joined', { deprecated: true })).toMatchObject({
      description: 'Again',
      deprecated: true,
      archived: false,
    });
    expect(
      await refusal(svix.endpoint.create(app, { url: receiver.url(), filterTypes: ['user.left'] })),
    ).toMatchObject({
      code: 422,
      body: { detail: [{ loc: ['body', 'filterTypes', '0'] }] },
    });
  });

  test('a portal token is held to its application, until it logs out or all expire', async () => {
    const [{ app, endpoint }, stranger] = [await start(), await start()];
    const { url, token } = await svix.authentication.appPortalAccess(app, {});
    const viewer = clientOf((await svix.authentication.appPortalAccess(app, { readOnly: true })).token);
    const portal = clientOf(token);
    expect(url).toBe(`${hookyard.origin}/dashboard/#token=${token}`);
    await portal.endpoint.getSecret(app, endpoint.id);
    const refused = [
      portal.endpoint.list(stranger.app),
      portal.message.create(app, paid()),
      portal.application.list(),
      viewer.endpoint.getSecret(app, endpoint.id),
    ];
    expect(await Promise.all(refused.map(codeOf))).toEqual([403, 403, 403, 403]);
    await portal.authentication.logout();
    await viewer.endpoint.list(app);
    await svix.authentication.expireAll(app, {});
    expect(await Promise.all([portal, viewer].map((one) => codeOf(one.endpoint.list(app))))).toEqual([
      401, 401,
    ]);
  });

  test('a disabled transformation is kept, and no payload is kept for longer than was asked', async () => {
    const { app, receiver, endpoint } = await start();
    const code = 'function handler(webhook) { webhook.payload = { changed: true }; return webhook; }';
    await svix.endpoint.patchTransformation(app, endpoint.id, { code, enabled: true });
    await svix.endpoint.patchTransformation(app, endpoint.id, { enabled: false });
    await svix.endpoint.patch(app, endpoint.id, { description: 'Changed meanwhile' });
    expect(await svix.endpoint.transformationGet(app, endpoint.id)).toMatchObject({ code, enabled: false });
    await svix.message.create(app, paid({ payloadRetentionPeriod: 90 }));
    await receiver.waitFor(1);
    await svix.endpoint.patchTransformation(app, endpoint.id, { enabled: true });
    expect(await codeOf(svix.message.create(app, paid({ payloadRetentionPeriod: 5 })))).toBe(501);
    await svix.message.create(app, paid());
    expect((await receiver.waitFor(2)).map(({ json }) => json)).toEqual([{ total: 12 }, { changed: true }]);
  });

  test('a secret that did not come this way is never read back', async () => {
    const tenant = await hookyard.tenant();
    const { id, secret } = await tenant.subscribe('https://a.example/', {
      headers: { 'X-Shop': 'north' },
      filter: { a: 1 },
    });
    await svix.endpoint.patch(tenant.id, id, { uid: 'native', channels: ['eu'], readableSecret: true });
    expect(await tenant.get('/subscriptions/native')).toMatchObject({
      id,
      filter: { a: 1, $channels: ['eu'] },
    });
    const answer = await refusal(svix.endpoint.getSecret(tenant.id, 'native'));
    expect([answer.code, JSON.stringify(answer).includes(secret)]).toEqual([403, false]);
    expect(await svix.endpoint.getHeaders(tenant.id, id)).toEqual({ headers: {}, sensitive: ['X-Shop'] });
  });

  test('an older client works, as do trailing slashes and the newest field names', async () => {
    const [old, receiver] = [
      new older.Svix(hookyard.adminKey, { serverUrl: hookyard.origin }),
      await newReceiver(),
    ];
    const { id: app } = await old.application.create({ name: 'Old', rateLimit: 50 });
    const endpoint = await old.endpoint.create(app, {
      url: receiver.url(),
      version: 2,
      filterTypes: ['invoice.paid'],
    });
    expect(endpoint).toMatchObject({ version: 2, rateLimit: 50 });
    const message = await old.message.create(app, paid());
    const [{ body, headers }] = await receiver.waitFor(1);
    new older.Webhook((await old.endpoint.getSecret(app, endpoint.id)).key).verify(body, headers);
    await listed(
      () => old.messageAttempt.listAttemptsForEndpoint(app, message.id, endpoint.id),
      [{ status: 0 }],
    );
    await listed(
      () => old.message.list(app, { eventTypes: ['invoice.paid', 'invoice.voided'] }),
      [{ id: message.id }],
    );
    expect(await old.authentication.dashboardAccess(app)).toMatchObject({ token: expect.any(String) });

    const api = new Api(`${hookyard.origin}/api/v1/app/${app}`, hookyard.adminKey);
    const types = ['invoice.voided'];
    expect(
      await api.ok('PATCH', `/endpoint/${endpoint.id}/`, { eventTypes: types, throttleRate: 5 }),
    ).toMatchObject({ filterTypes: types, eventTypes: types, rateLimit: 5, throttleRate: 5 });
    expect(await api.ok('POST', '/msg/', { eventType: 'invoice.voided', data: { n: 1 } })).toMatchObject({
      payload: { n: 1 },
    });
  });

  describe('as its current clients use it', () => currentSvixTests(hookyard, start));

  test('a message with deliverAt is scheduled', async () => {
    const { app } = await start();
    const deliverAt = new Date(Date.now() + 3_600_000);
    const { id } = await svix.message.create(app, paid({ deliverAt }));
    await eventually(async () =>
      expect(await hookyard.admin.get(`/v1/tenants/${app}/events/${id}`)).toMatchObject({
        deliverAt: deliverAt.toISOString(),
      }),
    );
  });

  test("its other routes answer 501 with our own way, and Regen's and PROIGN's stay", async () => {
    const { app } = await start();
    const gaps = [
      svix.backgroundTask.list(),
      svix.operationalWebhookEndpoint.list(),
      svix.integration.list(app),
      svix.ingest.source.list(),
    ];
    expect(await Promise.all(gaps.map(refusal))).toMatchObject(
      [/replays/, /system events/, /\/keys/, /\/v1\/sources/].map((way) => ({
        code: 501,
        body: expect.stringMatching(way),
      })),
    );
    const api = new Api(`${hookyard.origin}/api/v1`, (await hookyard.tenant({}, 'v1')).key);
    expect([await api.get('/webhooks'), await api.get('/subscriptions')]).toEqual([[], []]);
    expect((await api.request('PATCH', '/webhooks/x')).status).toBe(404);
  });
}
