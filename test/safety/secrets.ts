import { expect, test } from '@jest/globals';
import { Api, TenantApi } from '../harness/api.js';

export function secretTests(hookyard, newScene, newReceiver) {
  test("a URL's tokens are for those who may edit, and a masked URL that is sent back keeps them", async () => {
    const scene = await (await newScene()).subscribe({}, '/hooks/T0KEN?token=T0KEN');
    const { tenant, receiver, subscription } = scene;
    const [whole, masked] = ['/hooks/T0KEN?token=T0KEN', '/hooks/********?********'].map((path) =>
      receiver.url(path),
    );
    const viewer = await tenant.withKey(hookyard.admin, 'view');
    const urlsFor = async ({ key }) => {
      const paths = [
        `/v1/tenants/${tenant.id}${scene.path}`,
        `/api/v1/app/${tenant.id}/endpoint/${subscription.id}`,
      ];
      return Promise.all(paths.map(async (path) => (await new Api(hookyard.origin, key).get(path)).url));
    };
    expect([await urlsFor(tenant), await urlsFor(viewer)]).toEqual([
      [whole, whole],
      [masked, masked],
    ]);
    expect(await tenant.change(subscription, { url: masked })).toMatchObject({ url: whole });
    expect((await tenant.request('PATCH', scene.path, { url: receiver.url('/********') })).status).toBe(400);
    await tenant.publish({});
    expect((await receiver.waitFor(1))[0].path).toBe('/hooks/T0KEN?token=T0KEN');
  });

  test('credentials follow a URL to another path, and to another host only if they are given again', async () => {
    const auth = { type: 'basic', username: 'shop', password: 'the password' };
    const scene = await (await newScene()).subscribe({ headers: { 'X-Api-Key': 'the key' }, auth });
    const elsewhere = await newReceiver();
    const refused = async (fields) =>
      (await scene.tenant.request('PATCH', scene.path, fields)).body.errors?.map(({ field }) => field);
    expect(await refused({ url: scene.receiver.url('/other') })).toBeUndefined();
    const [url, read] = [elsewhere.url(), await scene.tenant.get(scene.path)];
    expect(await refused({ url })).toEqual(['headers', 'auth']);
    expect(await refused({ url, headers: read.headers, auth: read.auth })).toEqual(['headers', 'auth']);
    const svix = await new Api(hookyard.origin, scene.tenant.key).request(
      'PATCH',
      `/api/v1/app/${scene.tenant.id}/endpoint/${read.id}`,
      { url },
    );
    expect(svix.status).toBe(422);
    expect(await refused({ url, headers: { 'X-Api-Key': 'new' }, auth: null })).toBeUndefined();
    await scene.tenant.publish({});
    const [{ headers }] = await elsewhere.waitFor(1);
    expect([headers['x-api-key'], headers.authorization]).toEqual(['new', undefined]);
  });

  test("a link from Svix's API allows no more than was asked for", async () => {
    const { tenant, receiver } = await newScene();
    const { id } = await hookyard.admin.ok('POST', `/api/v1/app/${tenant.id}/endpoint`, {
      url: receiver.url(),
    });
    const ask = (body) => hookyard.admin.request('POST', `/api/v1/auth/app-portal-access/${tenant.id}`, body);
    const allowedBy = async (...more: string[]) => {
      const { token } = (await ask({ capabilities: ['ViewBase', 'ManageEndpoint', ...more] })).body;
      const [link, own] = [`/api/v1/app/${tenant.id}/endpoint`, `/v1/tenants/${tenant.id}/subscriptions`].map(
        (path) => new Api(`${hookyard.origin}${path}/${id}`, token),
      );
      const tries = {
        rename: await link.request('PATCH', '', { description: 'Renamed' }),
        read: await link.request('GET', '/secret'),
        rotate: await link.request('POST', '/secret/rotate', {}),
        'rotate here': await own.request('POST', '/rotate-secret', {}),
        'set here': await own.request('PATCH', '', { secret: `whsec_${btoa(more.join().padEnd(24))}` }),
        script: await own.request('PATCH', '', {
          transform: `function handler(w) { return w; } // ${more.join()}`,
        }),
        send: await own.request('POST', '/test', {}),
      };
      return Object.keys(tries).filter((name) => tries[name].status !== 403);
    };
    expect(await allowedBy()).toEqual(['rename']);
    expect(await allowedBy('ViewEndpointSecret', 'CreateAttempts')).toEqual(['rename', 'read', 'send']);
    expect(await allowedBy('ManageTransformations')).toEqual(['rename', 'script']);
    for (const misspelt of [{ read_only: true }, { readonly: true }, { Capabilities: ['ViewBase'] }])
      expect([misspelt, (await ask(misspelt)).status]).toEqual([misspelt, 422]);
  });

  test("a tenant sees the presets and its own dialects, and cannot take another's fixed headers", async () => {
    const definition = { extends: 'standard', headers: { 'X-Partner-Token': 'of the owner' } };
    await hookyard.admin.ok('PUT', '/v1/dialects/owners', definition);
    const [owner, stranger] = [await newScene({ dialect: 'owners' }), await (await newScene()).subscribe()];
    const seenBy = async ({ tenant }) =>
      (await new Api(hookyard.origin, tenant.key).get('/v1/dialects')).data;
    expect((await seenBy(owner)).filter(({ preset }) => !preset)).toMatchObject([{ name: 'owners' }]);
    expect((await seenBy(stranger)).filter(({ preset }) => !preset)).toEqual([]);
    expect(
      (await new Api(hookyard.origin, stranger.tenant.key).request('GET', '/v1/dialects/owners')).status,
    ).toBe(404);
    for (const [method, path] of [
      ['PATCH', stranger.path],
      ['POST', `${stranger.path}/preview`],
    ])
      expect((await stranger.tenant.request(method, path, { dialect: 'owners' })).status).toBe(400);
    await new TenantApi(stranger.tenant.id, hookyard.origin, hookyard.adminKey).change(
      stranger.subscription,
      { dialect: 'owners' },
    );
  });

  test.each([{ 'x-forwarded-proto': 'https' }, { forwarded: 'for=192.0.2.1;proto=https' }])(
    'a portal link that is asked for with %j is https',
    async (headers) => {
      const { tenant } = await newScene();
      const { body } = await tenant.request('POST', '/portal-links', { permissions: ['view'] }, headers);
      expect(body.url).toMatch(/^https:/);
    },
  );
}
