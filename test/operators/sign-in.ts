import { generateKeyPairSync, sign } from 'node:crypto';
import { afterEach, expect, test } from '@jest/globals';
import { faultsOf, follow, press, sees, useBrowser } from '../browser/browser.js';
import { auditOf } from './scene.js';

const SESSION = 'hookyard_session';

/** The token with other claims, signed with this key. */
function resigned(token: string, claims: object, key) {
  const [head, body] = token.split('.');
  const changed = Buffer.from(
    JSON.stringify({ ...JSON.parse(Buffer.from(body, 'base64url').toString()), ...claims }),
  ).toString('base64url');
  return `${head}.${changed}.${sign('sha256', Buffer.from(`${head}.${changed}`), key).toString('base64url')}`;
}

export function signInTests(hookyard, provider, newReceiver) {
  const open = useBrowser();
  afterEach(() => void (provider.tampering.idToken = (token) => token));
  const sessionOf = async (page) => (await page.context().cookies()).find(({ name }) => name === SESSION);
  const withCookie = (value, method, path, headers = {}) =>
    fetch(hookyard.origin + path, { method, headers: { cookie: `${SESSION}=${value}`, ...headers } });

  async function signIn(person, refusals = [], beforehand?) {
    const page = await open(hookyard.origin, { refusals });
    await follow(page, 'Sign in with your company account');
    await page.getByRole('link', { name: person }).waitFor();
    await beforehand?.(page);
    await follow(page, person);
    await page.getByRole('heading', { name: /^(Tenants|You are not signed in)$/ }).waitFor();
    return page;
  }

  test('an operator signs in, makes a key, finds that in the audit log, and signs out', async () => {
    const page = await signIn('ada');
    const cookie = await sessionOf(page);
    expect(cookie).toMatchObject({ httpOnly: true, sameSite: 'Lax' });
    expect(Math.round((cookie.expires - Date.now() / 1000) / 3600)).toBe(8);

    await follow(page, 'Keys and people');
    await sees(page, 'ada@shop.example');
    await press(page, 'New operator key');
    await page.getByLabel('Name').fill('Orders module');
    await page.getByLabel('Only these event types').fill('order.*');
    await press(page, 'Create');
    await sees(page, 'Hookyard keeps only its hash');
    await page.reload();
    await sees(page, 'Only order.*');
    expect(await faultsOf(page)).toEqual([]);

    await follow(page, 'Audit log');
    await page.getByLabel('Who', { exact: true }).fill('ada@shop.example');
    await page.getByRole('row', { name: /operator_key.issued.*ada@shop.example/ }).waitFor();

    await follow(page, 'Configuration');
    await page.getByLabel('Entries, in YAML or JSON').fill('kind: tenant\nid: from-the-page');
    await press(page, 'Compare');
    await press(page, 'Apply 1 change');
    await sees(page, 'It is applied');
    await hookyard.admin.get('/v1/tenants/from-the-page');

    await press(page, 'Sign out');
    await page.getByLabel('Admin or API key').waitFor();
    expect((await withCookie(cookie.value, 'GET', '/v1/me')).status).toBe(401);
    expect(
      (await auditOf(hookyard.admin, { actor: 'ada@shop.example' })).map(({ action }) => action),
    ).toEqual(['session.started', 'operator_key.issued', 'tenant.created', 'session.ended']);
  });

  test('a support agent is shown no control that they may not use, and no payload', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    await tenant.subscribe(receiver.url());
    const [event] = await tenant.publish({ data: { card: 'p4yload' } });
    const delivery = await tenant.deliveryOf(event, { status: 'succeeded' });
    const page = await signIn('sam', [401]);
    const links = await page.getByRole('navigation').getByRole('link').allTextContents();
    expect(
      ['Usage', 'Audit log', 'Configuration', 'Keys and people'].filter((link) => links.includes(link)),
    ).toEqual(['Usage']);

    const at = `/tenants/${tenant.id}`;
    for (const [path, shown] of [
      ['/tenants', tenant.id],
      ['/catalog', 'webhook.test'],
      ['/dialects', 'standard'],
      ['/sources', 'Sources'],
      ['/rejected-events', 'Reason'],
      [`${at}/access`, 'Portal links'],
      [`${at}/deliveries/${delivery.id}`, 'needs the payloads permission'],
      [`${at}/events/journey?id=${event}`, 'needs the payloads permission'],
    ]) {
      await page.goto(`${hookyard.origin}/dashboard${path}`);
      await sees(page, shown);
      const buttons = await page.getByRole('main').locator('button, a').allTextContents();
      expect([
        path,
        buttons.filter((text) =>
          /^(New (?!portal)|Import|Export|edit|delete|Erase|Redrive|See the record)/i.test(text),
        ),
      ]).toEqual([path, []]);
      expect(await page.content()).not.toContain('p4yload');
    }

    const [session] = (await hookyard.admin.get('/v1/sessions')).data;
    expect(session).toMatchObject({ name: 'sam@shop.example', groups: ['cn=support,dc=shop'] });
    await hookyard.admin.ok('DELETE', `/v1/sessions/${session.id}`);
    await page.reload();
    await sees(page, 'Your session has ended');
  });

  test('someone with no group gets no session', async () => {
    const page = await signIn('guest', [403, 'favicon']);
    await sees(page, 'None of your groups has a role');
    expect(await sessionOf(page)).toBeUndefined();
    expect(await auditOf(hookyard.admin, { actor: 'guest@shop.example' })).toMatchObject([
      { outcome: 'refused' },
    ]);
  });

  const stranger = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
  test.each([
    ['with a forged signature', { groups: ['sre'] }, stranger, false],
    ['that has expired', { exp: Math.floor(Date.now() / 1000) - 3600 }, provider.privateKey, false],
    ['for another client', { aud: 'other' }, provider.privateKey, false],
    ['to another sign-in', { nonce: 'other' }, provider.privateKey, false],
    ['that is only signed again', { groups: ['sre'] }, provider.privateKey, true],
  ])('a token %s', async (_, claims, key, isTaken) => {
    provider.tampering.idToken = (token) => resigned(token, claims, key);
    expect((await sessionOf(await signIn('ada', [401, 'favicon']))) !== undefined).toBe(isTaken);
  });

  test('an answer serves once, and only the browser that asked', async () => {
    let [answer, challenge] = ['', ''];
    await signIn('ada', [], async (page) => {
      challenge = (await page.context().cookies()).find(({ name }) => name === 'hookyard_sign_in').value;
      page.on('request', (request) => request.url().includes('/auth/callback') && (answer = request.url()));
    });
    for (const cookie of [`hookyard_sign_in=${challenge}`, 'hookyard_sign_in=a.b.c', '']) {
      const { status, headers } = await fetch(answer, { headers: { cookie }, redirect: 'manual' });
      expect([status, headers.getSetCookie().join().includes(SESSION)]).toEqual([401, false]);
    }
    expect(hookyard.output).not.toContain(new URL(answer).searchParams.get('code'));
  });

  test('another site cannot use a session, and a session expires', async () => {
    const page = await signIn('ada', [403]);
    const [{ value }, site] = [await sessionOf(page), await newReceiver()];
    const entry = JSON.stringify({ kind: 'tenant', id: 'forged' });
    site.reply({ status: 200, headers: { 'content-type': 'text/html' }, body: 'Another site' });
    await page.goto(site.url());
    await page.evaluate(
      ([url, body]) =>
        fetch(url, { method: 'POST', mode: 'no-cors', credentials: 'include', body }).catch(() => {}),
      [`${hookyard.origin}/v1/import`, entry],
    );
    expect((await hookyard.admin.request('GET', '/v1/tenants/forged')).status).toBe(404);

    const put = async (headers) => (await withCookie(value, 'PUT', '/v1/tenants/by-cookie', headers)).status;
    expect([
      await put({}),
      await put({ origin: site.url('') }),
      await put({ origin: hookyard.origin }),
    ]).toEqual([403, 403, 201]);
    await hookyard.sql(`UPDATE subscriptions.sessions SET ends_at = now()`);
    expect(await put({ origin: hookyard.origin })).toBe(401);
  });
}
