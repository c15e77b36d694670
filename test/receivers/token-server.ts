import { once } from 'node:events';
import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import MemoryAdapter from 'oidc-provider/lib/adapters/memory_adapter.js';

const jwk = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });

/** A real OAuth2 server with one client. */
export async function startTokenServer({ clientSecret, method = 'client_secret_basic', seconds = 600 }) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(origin, {
    // Its default, but named, so that it does not warn of it.
    adapter: class extends MemoryAdapter {},
    clients: [
      {
        ...{ client_id: 'shop:1', client_secret: clientSecret, token_endpoint_auth_method: method },
        ...{ grant_types: ['client_credentials'], redirect_uris: [], response_types: [], scope: 'hooks' },
      },
    ],
    clientAuthMethods: [method],
    scopes: ['hooks', 'admin'],
    features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
    ttl: { ClientCredentials: seconds },
    clockTolerance: 0,
    jwks: { keys: [jwk] },
    cookies: { keys: ['unused'] },
  });
  const issued: string[] = [];
  provider.on('grant.success', ({ body }) => issued.push(body.access_token));
  server.on('request', provider.callback());
  return {
    issued,
    auth: { type: 'oauth2', tokenUrl: `${origin}/token`, clientId: 'shop:1', clientSecret, scope: 'hooks' },
    /** The token in a request, if the server holds it to be valid. */
    tokenOf: ({ headers }) => provider.ClientCredentials.find(headers.authorization?.replace('Bearer ', '')),
    close: () => server.close().closeAllConnections(),
  };
}
