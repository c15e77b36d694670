import { expect, test } from '@jest/globals';
import { messageInRaw, Webhook } from 'svix';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';

export function currentSvixTests(hookyard, start) {
  const as = (token = hookyard.adminKey) => new Api(`${hookyard.origin}/api/v1`, token);
  const tokenFor = async (app, terms) =>
    (await as().ok('POST', `/auth/app-portal-access/${app}`, terms)).token;

  async function scene() {
    const { app, endpoint, receiver } = await start();
    const send = (more = {}) =>
      as().ok('POST', `/app/${app}/msg`, { eventType: 'invoice.paid', payload: {}, ...more });
    return { app, receiver, send, path: `/app/${app}/endpoint/${endpoint.id}` };
  }

  test('a rotation answers with the new key', async () => {
    const { path } = await scene();
    const { status, body } = await as().request('POST', `${path}/secret/rotate`, {});
    expect([status, body]).toEqual([200, await as().get(`${path}/secret`)]);
  });

  test("a script reads its variables and its message's parameters, also when the log sends that again", async () => {
    const { app, path, receiver, send } = await scene();
    const code = 'function handler(w) { w.payload = [w.env, w.transformationsParams]; return w; }';
    const variables = { ROOM: 'the-room-of-ops' };
    await as().ok('PATCH', `${path}/transformation`, { code, variables });
    await as().ok('PATCH', `${path}/transformation`, { enabled: true });
    const { id } = await send({ transformationsParams: { lang: 'nl' } });
    await eventually(async () => expect((await as().get(`${path}/msg`)).data).toMatchObject([{ status: 0 }]));
    await as().ok('POST', `${path.replace('/endpoint', `/msg/${id}/endpoint`)}/resend`);
    expect((await receiver.waitFor(2)).map(({ json }) => json)).toEqual(
      Array(2).fill([variables, { lang: 'nl' }]),
    );
    expect(await as().get(`${path}/transformation`)).toMatchObject({ variables });

    const token = await tokenFor(app, { readOnly: true });
    const own = new Api(`${hookyard.origin}/v1/tenants/${app}/subscriptions`, token);
    const { data } = await own.get('');
    const shown = [
      data,
      await own.get(`/${data[0].id}/history`),
      await as(token).get(`${path}/transformation`),
    ];
    expect(JSON.stringify(shown)).not.toContain(variables.ROOM);
  });

  test('a raw payload goes as it is with its type, and tags find a message until it is expunged', async () => {
    const { app, path, receiver, send } = await scene();
    const { id } = await send({ ...messageInRaw('invoice.paid', '<a b="c"/>', 'text/xml'), tags: ['red'] });
    await send();
    const [{ body, headers }] = await receiver.waitFor(1, (request) => request.headers['svix-id'] === id);
    const { key } = await as().get(`${path}/secret`);
    const signature = new Webhook(key).sign(id, new Date(1000 * headers['svix-timestamp']), '<a b="c"/>');
    expect([body.toString(), headers['content-type'], headers['svix-signature']]).toEqual([
      '<a b="c"/>',
      'text/xml',
      signature,
    ]);
    const tagged = async () => (await as().get(`/app/${app}/msg?tag=red`)).data;
    expect(await tagged()).toMatchObject([{ id, tags: ['red'], payload: { raw: '<a b="c"/>' } }]);
    await as().ok('DELETE', `/app/${app}/msg/${id}/content`);
    expect(await tagged()).toEqual([]);
  });

  test('expire-all ends only the sessions that it names, and when it says', async () => {
    const { app } = await scene();
    const tokens = [await tokenFor(app, { sessionId: 'ann' }), await tokenFor(app, { sessionId: 'bob' })];
    const statuses = () =>
      Promise.all(
        tokens.map(async (token) => (await as(token).request('GET', `/app/${app}/endpoint`)).status),
      );
    await as().ok('POST', `/auth/app/${app}/expire-all`, { sessionIds: ['ann'] });
    await as().ok('POST', `/auth/app/${app}/expire-all`, { expiry: 3600 });
    expect(await statuses()).toEqual([401, 200]);
  });

  test('a type with a feature flag is hidden from a portal token without it, by every route', async () => {
    const { app } = await scene();
    const name = uniqueName('early');
    await as().ok('POST', '/event-type', { name, description: '', featureFlags: ['early'] });
    const routes = [
      '/api/v1/event-type',
      `/api/v1/event-type/${name}`,
      '/v1/event-types',
      `/v1/event-types/${name}`,
      '/v1/catalog/asyncapi',
    ];
    for (const [featureFlags, isShown] of [
      [['other'], false],
      [['early'], true],
    ]) {
      const api = new Api(hookyard.origin, await tokenFor(app, { featureFlags }));
      for (const route of routes) {
        const { status, body } = await api.request('GET', route);
        expect([route, status === 200 && JSON.stringify(body).includes(name)]).toEqual([route, isShown]);
      }
    }
    await as().ok('DELETE', `/event-type/${name}?expunge=true`);
  });

  test('a receiver may abort a message, or disable its endpoint', async () => {
    const { path, receiver, send } = await scene();
    receiver.reply({ status: 500, headers: { 'webhook-delivery': 'abort-message' } });
    await send();
    await eventually(async () =>
      expect((await as().get(`${path}/msg`)).data).toMatchObject([{ statusText: 'fail' }]),
    );
    expect([receiver.requests.length, (await as().get(path)).disabled]).toEqual([1, false]);
    receiver.reply({ status: 500, headers: { 'webhook-delivery': 'disable' } });
    await send();
    await eventually(async () => expect((await as().get(path)).disabled).toBe(true));
  });

  test('an example may bring its own payload', async () => {
    const { path, receiver } = await scene();
    await as().ok('POST', `${path}/send-example`, { eventType: 'invoice.paid', payload: { own: 1 } });
    expect(receiver.requests[0].json).toEqual({ own: 1 });
  });
}
