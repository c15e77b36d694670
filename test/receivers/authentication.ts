import { X509Certificate } from 'node:crypto';
import { afterEach, expect, test } from '@jest/globals';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { startTokenServer } from './token-server.js';

export function authenticationTests(newScene) {
  const servers = [];
  afterEach(() => servers.splice(0).forEach((server) => server.close()));

  async function behindOAuth(options = {}) {
    const scene = await newScene();
    const server = await startTokenServer({ clientSecret: `${scene.secret()} +%/:&`, ...options });
    servers.push(server);
    scene.receiver.reply(async (request) => {
      const token = await server.tokenOf(request);
      return { status: token?.scope === 'hooks' ? 200 : 401, body: request.headers.authorization };
    });
    return { server, scene: await scene.subscribe({ auth: server.auth }) };
  }

  test('one OAuth2 token serves a burst, and is replaced once on a 401', async () => {
    const { scene, server } = await behindOAuth();
    const { tenant, receiver } = scene;
    await tenant.publish(...Array(30).fill({}));
    await receiver.waitFor(30, ({ status }) => status === 200);
    await scene.change({ name: 'Renamed', auth: (await tenant.get(scene.path)).auth });
    expect(server.issued).toHaveLength(1);

    await (await server.tokenOf(receiver.requests[0])).destroy();
    for (const id of await tenant.publish(...Array(10).fill({})))
      await tenant.deliveryOf(id, { status: 'succeeded', attempts: [{ responseBody: 'Bearer ********' }] });
    expect(server.issued).toHaveLength(2);

    receiver.reply(401);
    const before = receiver.requests.length;
    await scene.deliver({}, { status: 'failed', lastStatusCode: 401 });
    expect(receiver.requests.length - before).toBe(2);
    for (const token of server.issued) scene.secret(token);
    await scene.expectDiscreet();
  });

  test('a token that is refused with 403 is replaced too', async () => {
    const { scene, server } = await behindOAuth();
    await scene.deliver();
    scene.receiver.reply(({ headers }) => (headers.authorization.endsWith(server.issued[0]) ? 403 : 200));
    await scene.deliver({}, { status: 'succeeded', attemptCount: 1 });
    expect(server.issued).toHaveLength(2);
  });

  test.each([401, 403])('a receiver that always answers %i costs no token for each event', async (status) => {
    const { scene, server } = await behindOAuth();
    scene.receiver.reply(status);
    for (let n = 0; n < 6; n++) await scene.deliver({}, { lastStatusCode: status });
    expect([server.issued.length, scene.receiver.requests.length]).toEqual([2, 7]);
  });

  test('the resource goes in the request for a token', async () => {
    const [scene, { receiver: tokens }] = [await newScene(), await newScene()];
    tokens.reply({ status: 200, body: '{"access_token":"t0ken-of-the-partner"}' });
    const resource = 'https://api.partner.test/';
    await scene.subscribe({
      auth: { type: 'oauth2', tokenUrl: tokens.url(), clientId: 'c', clientSecret: scene.secret(), resource },
    });
    await scene.deliver();
    expect(new URLSearchParams(tokens.requests[0].body.toString()).get('resource')).toBe(resource);
  });

  test('a token is renewed before it expires, from a server that wants the secret in the body', async () => {
    const { scene, server } = await behindOAuth({ method: 'client_secret_post', seconds: 2 });
    // The server rounds a token's life down to the second.
    scene.receiver.reply(200);
    await eventually(async () => {
      await scene.deliver();
      expect(
        new Set(scene.receiver.requests.map(({ headers }) => headers.authorization)).size,
      ).toBeGreaterThan(1);
    });
    expect(scene.receiver.requests.at(-1).headers.authorization).toBe(`Bearer ${server.issued.at(-1)}`);
  });

  test("the token server's refusal is the attempt's error, and mending it sends what waits", async () => {
    const { scene, server } = await behindOAuth();
    await scene.change({ auth: { ...server.auth, scope: 'admin' } });
    await scene.deliver({}, { lastError: expect.stringMatching(/400 \(invalid_scope.*auth\.scope/) });
    await scene.change({ auth: { ...server.auth, clientSecret: scene.secret() } });
    const { eventId } = await scene.deliver(
      {},
      { lastError: expect.stringMatching(/401 \(invalid_client.*clientSecret/) },
    );
    expect(scene.receiver.connections).toBe(0);
    await scene.change({ auth: server.auth });
    await scene.tenant.deliveryOf(eventId, { status: 'succeeded' });
  });

  test('a silent token server holds one request, and redirects are not followed', async () => {
    const [scene, { receiver: tokens }] = [await newScene(), await newScene()];
    const auth = { type: 'oauth2', tokenUrl: tokens.url('/a'), clientId: 'c', clientSecret: scene.secret() };
    tokens.reply('hang');
    await scene.subscribe({ auth, timeout: '300ms', ordered: false });
    for (const id of await scene.tenant.publish(...Array(10).fill({})))
      await scene.tenant.deliveryOf(id, { lastError: expect.stringContaining('No OAuth2 token came') });
    expect(tokens.peakOpenRequests).toBe(1);

    tokens.reply({ status: 307, headers: { location: scene.receiver.url() } });
    await scene.change({
      auth: { ...auth, tokenUrl: tokens.url('/b'), clientSecret: '********' },
      timeout: null,
    });
    await scene.deliver({}, { lastError: expect.stringContaining('307. Check auth.tokenUrl') });
    const moved = { auth: { ...auth, tokenUrl: scene.receiver.url(), clientSecret: '********' } };
    await expect(scene.change(moved)).rejects.toThrow('no stored value to keep');
    expect(scene.receiver.connections).toBe(0);
  });

  test('basic is sent in UTF-8, also with a handshake', async () => {
    const scene = await newScene();
    const password = `${scene.secret()}:é`;
    await scene.subscribe({ dialect: 'cloudevents', auth: { type: 'basic', username: 'zoë', password } });
    const [{ headers }] = await scene.receiver.waitFor(1);
    expect(headers.authorization).toBe(`Basic ${Buffer.from(`zoë:${password}`).toString('base64')}`);
    expect(scene.subscription.auth).toEqual({ type: 'basic', username: 'zoë', password: '********' });
    await scene.expectDiscreet();
  });

  test('bad settings are named', async () => {
    const scene = await newScene();
    const basic = { type: 'basic', username: 'u', password: '' };
    const oauth2 = { type: 'oauth2', clientId: 'c', clientSecret: 's' };
    expect(await scene.refusalOf({ auth: { ...oauth2, username: 'u' } })).toMatch(
      /tokenUrl: Is required.*\n.*username: Does not apply/,
    );
    expect(await scene.refusalOf({ auth: { ...oauth2, tokenUrl: 'ftp://127.0.0.1/' } })).toMatch(
      /^auth.tokenUrl: /,
    );
    expect(await scene.refusalOf({ auth: { ...basic, username: 'a:b' } })).toContain('colon');
    expect(await scene.refusalOf({ auth: basic, headers: { authorization: 'x' } })).toContain('Keep one');
  });

  test("a client certificate goes only on its own subscription's connections", async () => {
    const [servers, clients] = [await createAuthority(), await createAuthority()];
    const scene = await newScene({ tls: { ...(await servers.valid()), ca: clients.ca, requestCert: true } });
    const { tenant, receiver } = scene;
    const shown: Record<string, string> = {};
    receiver.reply(({ path }) => (response) => {
      shown[path] = response.socket.getPeerX509Certificate().subject;
      response.end();
    });
    const [a, b] = [await clients.valid(), await clients.valid()];
    for (const { key } of [a, b]) scene.secret(key.split('\n')[2]);
    const tlsOf = ({ cert, key }) => ({ ca: servers.ca, clientCertificate: cert, clientKey: key });
    const subscribe = (type, tls) => scene.subscribe({ eventTypes: [type], tls }, receiver.url(`/${type}`));

    await subscribe('a', tlsOf(a));
    await scene.deliver({ type: 'a' });
    await subscribe('trusting', { ca: servers.ca });
    await scene.deliver(
      { type: 'trusting' },
      { lastError: expect.stringContaining('asks for a client certificate') },
    );
    await subscribe('plain', null);
    await scene.deliver({ type: 'plain' }, { lastError: expect.stringContaining('tls.ca') });
    // As it may come through a shell or a one-line field.
    await subscribe('b', tlsOf({ cert: b.cert.replaceAll('\n', ' '), key: b.key.replaceAll('\n', '\\n') }));
    await scene.change({ tls: (await tenant.get(scene.path)).tls });
    await scene.deliver({ type: 'b' });
    const subjectOf = ({ cert }) => new X509Certificate(cert).subject;
    expect(shown).toEqual({ '/a': subjectOf(a), '/b': subjectOf(b) });

    await scene.change({ tls: tlsOf(a) });
    await scene.deliver({ type: 'b' });
    expect(shown['/b']).toBe(subjectOf(a));
    await scene.expectDiscreet();
  });

  test('a mismatched key or an expired certificate is named when it is saved', async () => {
    const [scene, authority] = [await newScene(), await createAuthority()];
    const [good, other, old] = [await authority.valid(), await authority.valid(), await authority.expired()];
    const refusalOf = (tls) => scene.refusalOf({ tls }, 'https://127.0.0.1:1/');
    expect(await refusalOf({ clientCertificate: good.cert, clientKey: other.key })).toMatch(
      /^tls.clientKey: Does not match/,
    );
    expect(await refusalOf({ clientCertificate: old.cert, clientKey: old.key })).toMatch(
      /^tls.clientCertificate: .* expired on/,
    );
    expect(await refusalOf({ clientCertificate: good.cert + good.key, clientKey: good.key })).toContain(
      'Holds a private key',
    );
    expect(await refusalOf({ clientCertificate: good.cert })).toMatch(/^tls.clientKey: Is required/);
    expect(await refusalOf({ ca: authority.ca.slice(0, 200) })).toMatch(/^tls.ca: Must be PEM/);
    expect(await scene.refusalOf({ tls: { ca: authority.ca } })).toContain('only to an https URL');
  });
}
