import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll } from '@jest/globals';
import Provider from 'oidc-provider';
import MemoryAdapter from 'oidc-provider/lib/adapters/memory_adapter.js';

const GROUPS = { ada: ['sre', 'staff'], sam: ['cn=support,dc=shop'], guest: [] };
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const key = privateKey.export({ format: 'jwk' });
const secret = 'a secret with spaces & signs';

/** A real OpenID Connect provider, whose login page is a link for each person. */
export async function startProvider(callback: string) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => void server.close().closeAllConnections());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  /** What a test may change: the ID token, on its way. */
  const tampering = { idToken: (token: string) => token };
  const provider = new Provider(issuer, {
    adapter: class extends MemoryAdapter {},
    clients: [{ client_id: 'hookyard', client_secret: secret, redirect_uris: [callback] }],
    claims: { email: ['email'], groups: ['groups'], profile: ['name'] },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@shop.example`, groups: GROUPS[sub] }),
    }),
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    ttl: { AccessToken: 600, Grant: 600, Interaction: 600, Session: 600, IdToken: 600 },
    jwks: { keys: [key] },
    cookies: { keys: ['for tests'] },
  });
  provider.use(async (context, next) => {
    if (context.path === '/favicon.ico') return void (context.status = 204);
    if (!context.path.startsWith('/interaction/')) {
      await next();
      if (context.body?.id_token) context.body.id_token = tampering.idToken(context.body.id_token);
    } else if (!context.query.as)
      context.body = `<html>${Object.keys(GROUPS)
        .map((name) => `<a href="?as=${name}">${name}</a>`)
        .join(' ')}`;
    else {
      const grant = new provider.Grant({ accountId: context.query.as, clientId: 'hookyard' });
      grant.addOIDCScope('openid profile email groups');
      const result = { login: { accountId: context.query.as }, consent: { grantId: await grant.save() } };
      context.redirect(await provider.interactionResult(context.req, context.res, result));
    }
  });
  server.on('request', provider.callback());
  return { issuer, secret, tampering, privateKey };
}
