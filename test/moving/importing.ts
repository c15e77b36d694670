import { createHash } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { verify } from '#client';
import { follow, press, sees, useBrowser } from '../browser/browser.js';
import { inspect } from '../browser/tour.js';
import { isHandshake } from '../dialects/partners.js';
import { Api, TenantApi } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { HookyardProcess } from '../harness/process.js';
import { uniqueName } from '../harness/servers.js';
import { hexSignature, jsonLines } from './mover.js';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const outcomes = ({ lines }) => lines.map(({ outcome }) => outcome);

export function importTests(mover, newReceiver) {
  const { hookyard } = mover;
  const countOf = async (tenant) =>
    (
      await hookyard.sql(
        `SELECT count(*)::int FROM subscriptions.stream_events WHERE tenant = $1 AND kind = 'subscription'`,
        [tenant],
      )
    )[0].count;

  test('keeps keys, hashes, short secrets and numbers, in any order of lines, and tells nobody', async () => {
    const [receiver, tenant] = [await newReceiver(), 'auth0|77'];
    const [token, hashed, sanctum] = [
      '17|Ab3dEf6hIj9lMn2pQr5tUv8xYz1b',
      'rg_live_5521',
      'Zy8xWv5tSr2pOn9lKj6hGf3dCb0a',
    ];
    const odd = `whsec_${Buffer.alloc(16, 7).toString('base64')}`;
    const subscription = (path, more) => ({
      kind: 'subscription',
      tenant,
      url: receiver.url(path),
      eventTypes: ['*', 'webhook.*'],
      ...more,
    });
    const file = jsonLines([
      subscription('/odd', { secret: odd, dialect: 'standard' }),
      subscription('/grid', { secret: 's', dialect: 'event-grid', number: 1 }),
      subscription('/short', { secret: 'ten-chars!', number: 4711 }),
      { kind: 'key', tenant, key: token, permissions: ['view', 'edit', 'publish'] },
      { kind: 'key', tenant, sha256: sha256(hashed).toUpperCase(), permissions: ['view'] },
      { kind: 'key', tenant, sha256: sha256(sanctum), permissions: ['view'] },
      { kind: 'tenant', id: tenant, dialect: 'price2b' },
    ]);
    expect(await mover.run(file, '--dry-run')).toEqual({
      code: 0,
      output: expect.stringContaining('would give: 7 created'),
    });
    expect((await hookyard.admin.request('GET', `/v1/tenants/${tenant}`)).status).toBe(404);
    expect(await mover.run(file)).toEqual({ code: 0, output: expect.stringContaining('7 created') });
    expect(await mover.run(file)).toEqual({
      code: 0,
      output: expect.stringContaining('0 created, 0 updated, 7 unchanged'),
    });

    for (const key of [token, hashed, `902|${sanctum}`]) {
      const { data } = await new Api(hookyard.origin, key).get('/api/webhook-subscriptions/4711');
      expect(data).toMatchObject({ id: 4711, endpoint_url: expect.stringContaining(receiver.url()) });
    }
    const partner = new TenantApi(tenant, hookyard.origin, token);
    await partner.publish({ id: 'first' });
    const requests = Object.fromEntries(
      (await receiver.waitFor(3)).map((request) => [request.path, request]),
    );
    const { headers, body } = requests['/short'];
    expect(headers['x-price2b-signature']).toBe(
      hexSignature('ten-chars!', `${headers['x-price2b-timestamp']}.${body}`),
    );
    expect(new Webhook(odd).verify(requests['/odd'].body, requests['/odd'].headers)).toMatchObject({
      id: 'first',
    });
    expect(verify({ ...requests['/odd'], secret: odd })).toMatchObject({ id: 'first' });
    // A notice or a handshake would have come before the event.
    expect((await partner.get('/events')).data.map(({ id }) => id)).toEqual(['first']);
    expect(receiver.requests.filter(isHandshake)).toEqual([]);
    expect(await partner.subscribe(receiver.url('/next'), { eventTypes: ['a'] })).toMatchObject({
      number: 4713,
    });
    expect(hookyard.output).not.toMatch(/ten-chars|Ab3dEf6h/);
  });

  test('names every bad line, in a dry run too, and imports the good ones', async () => {
    const tenant = uniqueName('t');
    const good = {
      kind: 'subscription',
      tenant,
      url: 'https://a.example/',
      eventTypes: ['*'],
      secret: 'hush-hush',
    };
    const file = jsonLines([
      { kind: 'dialect', name: tenant, extends: 'regen' },
      { kind: 'tenant', id: tenant, dialect: tenant },
      { ...good, number: 1 },
      '{"kind": "subscription", "secret": "hush-hush',
      { ...good, number: 1, url: 'https://b.example/' },
      { ...good, url: 'https://10.0.0.1/' },
      { ...good, number: 3, tenant: 'nobody' },
      { ...good, number: 4, colour: 'red' },
      { kind: 'key', tenant, sha256: 'abc', permissions: ['view'] },
      { kind: 'webhook' },
      { kind: 'tenant', id: `${tenant}-b`, dialect: 'nonesuch' },
      { ...good, tenant: `${tenant}-b` },
      { ...good, number: 5, filter: { a: { $like: 1 } } },
      { ...good, externalId: 'wh_9', url: 'https://c.example/' },
    ]);
    for (const options of [['--dry-run'], []]) {
      const { code, output } = await mover.run(file, ...options);
      expect([code, output.match(/^Line \d+: \S+/gm)]).toEqual([
        2,
        [
          '4: Invalid',
          '5: number:',
          '6: url:',
          '7: tenant:',
          '8: colour:',
          '9: sha256:',
          '10: kind:',
          '11: dialect:',
          '12: tenant:',
          '13: filter.a.$like:',
        ].map((start) => `Line ${start}`),
      ]);
      expect(output).toContain('4 created, 0 updated, 0 unchanged, 0 skipped, 10 failed');
      expect(output).not.toContain('hush');
      expect(await countOf(tenant)).toBe(options.length > 0 ? 0 : 2);
    }
  });

  test('reads a sheet, and makes its tenants if asked', async () => {
    const tenant = uniqueName('t');
    const sheet = Buffer.from(
      `Partners;;;\r\nTenant;ID;Endpoint URL;Events;Secret;Name\r\n${tenant};wh_a1;https://a.example/;order.*, a.b;geheim;Bäckerei\r\n`,
      'latin1',
    );
    expect(await mover.run(sheet, '--create-tenants')).toEqual({
      code: 2,
      output: expect.stringContaining('Line 3: name: Is not UTF-8.'),
    });
    expect(await mover.run(sheet, '--encoding', 'windows-1252')).toEqual({
      code: 2,
      output: expect.stringContaining('Line 3: tenant: There is no tenant'),
    });
    expect(await mover.run(sheet, '--create-tenants', '--encoding', 'windows-1252')).toMatchObject({
      code: 0,
    });
    expect(await hookyard.admin.get(`/v1/tenants/${tenant}/subscriptions/wh_a1`)).toMatchObject({
      externalId: 'wh_a1',
      name: 'Bäckerei',
      eventTypes: ['order.*', 'a.b'],
    });
  });

  /** Imports the rows with --create-tenants, after a dry run that must say the same. */
  const creatingTenants = async (...rows: string[]) => {
    const sheet = ['kind,tenant,url,events,secret,key,permissions', ...rows].join('\n');
    const run = async (...options: string[]) =>
      JSON.parse(/^\{.*/m.exec((await mover.run(sheet, '--create-tenants', '--json', ...options)).output)[0]);
    const [dry, real] = [await run('--dry-run'), await run()];
    expect(dry).toEqual(real);
    return {
      ...real,
      faults: real.lines.map(({ line, errors }) => `${line} ${errors[0].field}: ${errors[0].message}`),
    };
  };
  const subscriptionRow = (tenant: string, url = 'https://a.example/') => `subscription,${tenant},${url},*,x`;
  const exist = (...tenants: string[]) =>
    Promise.all(
      tenants.map(async (id) => (await hookyard.admin.request('GET', `/v1/tenants/${id}`)).status === 200),
    );

  test('makes a tenant only with a good row of its own', async () => {
    const [badUrl, badCell, badKey, mixed] = ['a', 'b', 'c', 'd'].map(uniqueName);
    const report = await creatingTenants(
      subscriptionRow(badUrl, 'nowhere'),
      `${subscriptionRow(badCell)} `,
      `key,${badKey},,,,${(await hookyard.tenant()).key},view`,
      subscriptionRow(mixed, 'nowhere'),
      subscriptionRow(mixed),
      `key,${mixed},,,,${uniqueName('old-key')},view`,
      subscriptionRow('no such id'),
    );
    expect(await exist(badUrl, badCell, badKey, mixed)).toEqual([false, false, false, true]);
    expect(report.created).toBe(3);
    expect(report.faults.map((fault) => fault.split(':')[0])).toEqual([
      '2 url',
      '3 secret',
      '4 key',
      '5 url',
      '8 tenant',
    ]);
  });

  test('makes no near-twin of a tenant, unless it has a line of its own', async () => {
    for (const id of ['42', '0077', 'Fern-Shop']) await hookyard.tenant({}, id);
    const twins = ['42.0', '042', '77', 'fern-shop', 'Fern_Shop', 'Moss', 'moss'];
    const report = await creatingTenants(
      ...[...twins, '="42.0"', '42', '420', 'FERN-SHOP'].map((id) => subscriptionRow(id)),
      'tenant,FERN-SHOP',
    );
    expect(await exist(...twins)).toEqual(twins.map(() => false));
    expect(report).toMatchObject({ created: 5, failed: twins.length + 1 });
    expect(report.faults[2]).toContain('"0077"');
  });

  test('a second run updates, but brings back nothing that was deleted or revoked, and takes over nothing', async () => {
    const tenant = await hookyard.tenant();
    const own = await tenant.subscribe('https://own.example/');
    const line = (more) => ({
      kind: 'subscription',
      tenant: tenant.id,
      url: 'https://a.example/',
      eventTypes: ['*'],
      secret: 'x',
      ...more,
    });
    const key = { kind: 'key', tenant: tenant.id, key: uniqueName('old-key'), permissions: ['view'] };
    const lines = [
      key,
      line({ number: 7 }),
      line({ externalId: 'e' }),
      line({ url: 'https://b.example/' }),
      line({ number: own.number }),
    ];
    const first = await mover.post(...lines);
    expect(outcomes(first)).toEqual(['created', 'created', 'created', 'created', 'failed']);
    expect(first.lines[2].notes).toEqual([expect.stringContaining('gets each event twice')]);
    // Twins that were moved in can still be changed.
    await tenant.ok('PATCH', '/subscriptions/e', { name: 'Twin' });
    expect(outcomes(await mover.post(line({ number: 7, url: 'https://moved.example/' })))).toEqual([
      'updated',
    ]);

    for (const { id, number } of (await tenant.get('/subscriptions')).data)
      if (number !== own.number) await tenant.ok('DELETE', `/subscriptions/${id}`);
    const { actor } = await new Api(hookyard.origin, key.key).get('/v1/me');
    await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}/keys/${actor}`);
    expect(outcomes(await mover.post(...lines))).toEqual([
      'skipped',
      'skipped',
      'skipped',
      'skipped',
      'failed',
    ]);
    expect((await tenant.get('/subscriptions')).data).toMatchObject([{ url: 'https://own.example/' }]);
    const other = await hookyard.tenant();
    expect(outcomes(await mover.post({ ...key, key: other.key }))).toEqual(['failed']);
  });

  test('one that is killed halfway is finished by running it again', async () => {
    const tenant = uniqueName('t');
    const subscriptions = Array.from({ length: 2000 }, (_, n) => ({
      kind: 'subscription',
      tenant,
      url: `https://h${n}.example/`,
      eventTypes: ['never'],
      secret: 'x',
      ...(n % 2 && { number: n }),
    }));
    const path = mover.file(jsonLines([{ kind: 'tenant', id: tenant }, ...subscriptions]));
    const first = new HookyardProcess(['import', path], hookyard.env);
    await eventually(async () => expect(await countOf(tenant)).toBeGreaterThan(0));
    await first.stop('SIGKILL');
    expect(await countOf(tenant)).toBeLessThan(2000);
    expect(await hookyard.run('import', path)).toMatchObject({ code: 0 });
    const query = `SELECT count(DISTINCT state::json ->> 'number')::int FROM subscriptions.states WHERE tenant = $1 AND kind = 'subscription'`;
    expect([await countOf(tenant), await hookyard.sql(query, [tenant])]).toEqual([2000, [{ count: 2000 }]]);
    await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant}`);
    await eventually(async () => expect(await countOf(tenant)).toBe(0));
  });

  test("an operator's dialect keeps a name that a later preset took", async () => {
    const mine = { extends: 'regen', signature: { header: 'X-Mine' } };
    const [receiver, tenant] = [await newReceiver(), await hookyard.tenant()];
    expect((await hookyard.admin.request('PUT', '/v1/dialects/svix', mine)).status).toBe(201);
    const { id } = await tenant.subscribe(receiver.url(), { dialect: 'svix' });
    await tenant.publish({});
    expect((await receiver.waitFor(1))[0].headers).toHaveProperty('x-mine');
    await tenant.ok('DELETE', `/subscriptions/${id}`);
    await hookyard.admin.ok('DELETE', '/v1/dialects/svix');
    expect(await hookyard.admin.get('/v1/dialects/svix')).toMatchObject({ preset: true });
  });

  test("a file's -exact presets are the vendors' own, and the API has none", async () => {
    const fields = { url: 'https://a.example/', secret: 'short', dialect: 'typemenu-exact' };
    const tenant = await mover.partner('regen-exact', uniqueName('key'), fields);
    expect(await hookyard.admin.get(`/v1/tenants/${tenant.id}`)).toMatchObject({ dialect: 'regen' });
    expect((await tenant.get('/subscriptions')).data).toMatchObject([{ dialect: 'typemenu' }]);
    expect((await hookyard.admin.request('GET', '/v1/dialects/regen-exact')).status).toBe(404);
  });

  test('brings back no secret that was replaced since the file was made', async () => {
    const receiver = await newReceiver();
    const auth = { type: 'basic', username: 'u', password: 'old-password' };
    const fields = {
      externalId: 'e',
      url: receiver.url(),
      secret: 'old',
      headers: { 'X-Key': 'old-key' },
      auth,
    };
    const tenant = await mover.partner('regen', uniqueName('key'), fields);
    const { secret } = await tenant.ok('POST', '/subscriptions/e/rotate-secret', { overlap: '0s' });
    await tenant.change(
      { id: 'e' },
      { headers: { 'X-Key': 'new-key' }, auth: { ...auth, password: 'new-password' } },
    );
    const again = { kind: 'subscription', tenant: tenant.id, eventTypes: ['*'], ...fields, name: 'Renamed' };
    const { lines } = await mover.post(again);
    expect(lines[0].notes).toEqual(
      ['secret', 'headers', 'auth'].map((field) => expect.stringContaining(`Its ${field} stays`)),
    );
    await tenant.publish({});
    const [{ headers, body }] = await receiver.waitFor(1);
    expect(headers).toMatchObject({
      'x-regen-signature': hexSignature(secret, body),
      'x-key': 'new-key',
      authorization: `Basic ${btoa('u:new-password')}`,
    });
    await mover.post({ ...again, secret: 'never-used-here' });
    await tenant.publish({});
    const [, next] = await receiver.waitFor(2);
    expect(next.headers['x-regen-signature']).toBe(hexSignature('never-used-here', next.body));
  });

  test('makes no live subscription that its receiver could not verify, or would refuse', async () => {
    const line = (name, more) => ({ name, url: `https://${name}.example/`, ...more });
    const tenant = await mover.partner(
      'standard',
      uniqueName('key'),
      line('secretless'),
      line('masked', { secret: '********' }),
      line('header', { secret: 'short', dialect: 'regen', headers: { 'X-Key': '********' } }),
      line('unsigned', { signed: false }),
    );
    const { data } = await tenant.get('/subscriptions');
    expect(data.filter(({ enabled }) => enabled).map(({ name }) => name)).toEqual(['unsigned']);
    const hidden = {
      kind: 'subscription',
      tenant: tenant.id,
      eventTypes: ['*'],
      url: 'https://a.example/********',
    };
    expect((await mover.post(hidden)).lines[0].errors).toMatchObject([{ field: 'url' }]);
  });

  const open = useBrowser();
  test('in the dashboard, it names bad lines, and leads to the moved partner', async () => {
    const page = await open(hookyard.origin);
    await page.getByLabel('Admin or API key').fill(hookyard.adminKey);
    await page.keyboard.press('Enter');
    await press(page, 'Import…');
    const sheet =
      'kind,tenant,name,id,url,events\ntenant,okta|9,Fern,,,\nsubscription,okta|9,Stock,wh_77,https://a.example/,*\nsubscription,okta|9,<b>,,nowhere,*';
    await page
      .getByLabel('File')
      .setInputFiles({ name: 'p.csv', mimeType: 'text/csv', buffer: Buffer.from(sheet) });
    await press(page, 'Import');
    await sees(page, 'Line 4: url: This is not a URL');
    expect(await inspect(page, 'imported')).toEqual([]);
    await page.keyboard.press('Escape');
    await press(page, 'Export…');
    await sees(page, 'Only the export with secrets can be restored.');
    const [whole] = await Promise.all([page.waitForEvent('download'), press(page, 'Export with secrets')]);
    expect((await (await whole.createReadStream()).toArray()).join('')).toContain('"secret":"');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      press(page, 'Export without secrets'),
    ]);
    expect((await (await download.createReadStream()).toArray()).join('')).toContain('"externalId":"wh_77"');
    await page.keyboard.press('Escape');
    await page.getByLabel('Search').fill('okta');
    await follow(page, 'Fern');
    await follow(page, 'Stock');
    await sees(page, 'wh_77');
  });
}
