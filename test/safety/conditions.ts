import { expect, test } from '@jest/globals';
import { Hookyard } from '#client';
import { grpcClient } from '../api/grpc-client.js';
import { press, sees, useBrowser } from '../browser/browser.js';
import { Api } from '../harness/api.js';
import { runHookyard } from '../harness/process.js';
import { uniqueName } from '../harness/servers.js';

export function conditionTests(hookyard, newScene) {
  const open = useBrowser();
  const statusOf = async (method, path, body, headers) =>
    (await hookyard.admin.request(method, path, body, headers)).status;

  test.each([
    ['tenants', (n) => ({ name: `Name ${n}` })],
    ['event-types', (n) => ({ description: `Text ${n}` })],
    ['dialects', (n) => ({ extends: 'standard', description: `Text ${n}` })],
    ['sources', (n) => ({ map: { type: `type.${n}` } })],
  ])('to one of the %s needs the present ETag, and creates only once', async (kind, bodyOf) => {
    const path = `/v1/${kind}/${uniqueName('one').replace('_', '-')}`;
    expect(await statusOf('PUT', path, bodyOf(0), { 'if-match': '*' })).toBe(412);
    expect(await statusOf('PUT', path, bodyOf(0), { 'if-none-match': '*' })).toBe(201);
    expect(await statusOf('PUT', path, bodyOf(1), { 'if-none-match': '*' })).toBe(412);
    const read = { 'if-match': (await hookyard.admin.request('GET', path)).headers.get('etag') };
    const answers = await Promise.all(
      [2, 3, 4].map((n) => hookyard.admin.request('PUT', path, bodyOf(n), read)),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412]);
    expect(await statusOf('DELETE', path, undefined, read)).toBe(412);
    const latest = answers.find(({ status }) => status === 200).headers.get('etag');
    expect(await statusOf('DELETE', path, undefined, { 'if-match': `"0", W/${latest}` })).toBe(204);
  });

  test('to a subscription is refused when stale by REST, gRPC, the client and the command line', async () => {
    const scene = await (await newScene()).subscribe();
    const [{ tenant }, { id }] = [scene, scene.subscription];
    const { webhooks } = new Hookyard({ url: hookyard.origin, key: tenant.key });
    const { etag } = await webhooks.get(tenant.id, id);
    const shown = JSON.parse(await scene.command('subscriptions', 'get', id, '--json')).etag;
    await webhooks.update(tenant.id, id, { headers: { 'X-First': '1' } }, { ifMatch: etag });

    const [stale, headers] = [{ 'if-match': etag }, { 'X-Second': '2' }];
    await expect(webhooks.update(tenant.id, id, { headers }, { ifMatch: etag })).rejects.toMatchObject({
      status: 412,
    });
    for (const [method, path, body] of [
      ['PATCH', '', { headers }],
      ['DELETE', ''],
      ['POST', '/rotate-secret', {}],
      ['POST', '/test', {}],
    ])
      expect([path, (await tenant.request(method, scene.path + path, body, stale)).status]).toEqual([
        path,
        412,
      ]);
    expect(
      await grpcClient(hookyard, tenant.key, stale).exchange('DeleteSubscription', { tenant: tenant.id, id }),
    ).toMatchObject({ status: 'ABORTED' });
    const env = { HOOKYARD_URL: hookyard.origin, HOOKYARD_API_KEY: tenant.key };
    expect(await runHookyard(['subscriptions', 'delete', id, '--if-match', shown], env)).toEqual({
      code: 2,
      output: expect.stringContaining('changed since'),
    });
    expect(Object.keys((await tenant.get(scene.path)).headers)).toEqual(['X-First']);
  });

  test("changes that Svix's API merges at the same moment all stay", async () => {
    const { tenant, receiver } = await newScene();
    const app = new Api(`${hookyard.origin}/api/v1/app/${tenant.id}`, tenant.key);
    const path = `/endpoint/${(await app.ok('POST', '/endpoint', { url: receiver.url() })).id}/headers`;
    const names = ['X-A', 'X-B', 'X-C', 'X-D'];
    await Promise.all(names.map((name) => app.ok('PATCH', path, { headers: { [name]: '1' } })));
    expect(Object.keys((await app.get(path)).headers).sort()).toEqual(names);
  });

  test("in the dashboard undoes nobody's change, and keeps what was typed", async () => {
    const scene = await (await newScene({ name: 'Acme' })).subscribe({ name: 'ERP' });
    const tenant = `/v1/tenants/${scene.tenant.id}`;
    const page = await open(hookyard.origin, { refusals: [412] });
    await page.getByLabel('Admin or API key').fill(hookyard.adminKey);
    await page.keyboard.press('Enter');
    await press(page, 'New tenant');
    await hookyard.admin.ok('PUT', '/v1/tenants/latecomer', { name: 'First', enabled: false });
    await page.getByLabel(/^Id/).fill('latecomer');
    await press(page, 'Save');
    await sees(page, 'Is in use');
    expect(await hookyard.admin.get('/v1/tenants/latecomer')).toMatchObject({
      name: 'First',
      enabled: false,
    });

    const edit = async (name: string, meanwhile: object) => {
      await page.goto(`${hookyard.origin}/dashboard/tenants/${scene.tenant.id}${scene.path}/edit`);
      await page.getByLabel('Name', { exact: true }).fill(name);
      await scene.tenant.change(scene.subscription, meanwhile);
      await press(page, 'Save');
    };
    await edit('Mine', { description: 'Theirs' });
    await scene.tenant.until(scene.path, { name: 'Mine', description: 'Theirs' });
    await edit('Mine again', { name: 'Theirs' });
    await sees(page, 'Someone changed this');
    expect(await page.getByLabel('Name', { exact: true }).inputValue()).toBe('Mine again');

    await page.goto(`${hookyard.origin}/dashboard/tenants/${scene.tenant.id}/access`);
    await press(page, 'Edit');
    await page.getByLabel('Name', { exact: true }).fill('Renamed');
    await hookyard.admin.ok('PUT', tenant, { enabled: false });
    await press(page, 'Save');
    await sees(page, 'Someone changed this');
    expect(await hookyard.admin.get(tenant)).toMatchObject({ name: 'Acme', enabled: false });
  });
}
