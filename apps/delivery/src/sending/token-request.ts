/** OAuth2's client credentials grant (RFC 6749, 4.4): what to ask, and how to read the answer. */
import { secretsInUrl, type ReceiverAuth } from '#directory';
import { HOUR, SECOND } from '#values';
import { Echoes } from './echoes.js';
import type { Exchange, HttpRequest } from './http/http-client.js';
import type { TlsIdentity } from './http/tls-identity.js';
import { USER_AGENT } from './identity.js';

export type OAuthClient = Extract<ReceiverAuth<string>, { type: 'oauth2' }> & {
  /** Differs between subscriptions, and after any change of the rest. */
  key: string;
  identity: TlsIdentity | undefined;
};

/**
 * Where the client's secret goes. The RFC has it form-encoded inside Basic; some servers take it only in the body,
 * and some do not decode it.
 */
export type Style = 'basic' | 'body' | 'plain-basic';

export type Grant = { token: string; lifeMs: number } | { problem: string; isClientRefused: boolean };

const REPLY_BYTES = 64 * 1024;
const LONGEST_TOKEN = 16 * 1024;
const ADVICE: Record<string, string> = {
  invalid_client: 'Check auth.clientId and auth.clientSecret.',
  unauthorized_client: 'Allow this client the client credentials grant.',
  invalid_scope: 'Check auth.scope.',
  invalid_target: 'Check auth.resource and auth.audience.',
};

function basicPair({ clientId, clientSecret }: OAuthClient, style: Style): string {
  const parts = [clientId, clientSecret].map((part) => (style === 'basic' ? encodeURIComponent(part) : part));
  return Buffer.from(parts.join(':')).toString('base64');
}

export function stylesFor(client: OAuthClient): Style[] {
  const isAlike = basicPair(client, 'basic') === basicPair(client, 'plain-basic');
  return isAlike ? ['basic', 'body'] : ['basic', 'body', 'plain-basic'];
}

export function tokenRequest(client: OAuthClient, style: Style, timeoutMs: number): HttpRequest {
  const { tokenUrl: url, clientId, clientSecret, scope, audience, resource, identity } = client;
  const form = new URLSearchParams({
    grant_type: 'client_credentials',
    ...(scope && { scope }),
    ...(audience && { audience }),
    ...(resource && { resource }),
    ...(style === 'body' && { client_id: clientId, client_secret: clientSecret }),
  });
  const headers = {
    'Content-Type': 'application/x-www-form-urlencoded',
    Accept: 'application/json',
    'User-Agent': USER_AGENT,
    ...(style !== 'body' && { Authorization: `Basic ${basicPair(client, style)}` }),
  };
  const limits = { replyReadBytes: REPLY_BYTES, replyKeptBytes: REPLY_BYTES };
  return { url, method: 'POST', headers, body: Buffer.from(form.toString()), timeoutMs, identity, limits };
}

/** JSON, or a form as older servers send. */
function fieldsIn(body: Buffer): Record<string, unknown> {
  const text = new TextDecoder().decode(body);
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return Object.fromEntries(new URLSearchParams(text.trim()));
  }
}

export function grantOf(exchange: Exchange, client: OAuthClient): Grant {
  const failed = (words: string, isClientRefused = false): Grant => ({
    problem: `No OAuth2 token came from ${new URL(client.tokenUrl).host}. ${words}`,
    isClientRefused,
  });
  if (exchange.kind === 'failed') return failed(exchange.message);
  const { status } = exchange;
  const {
    access_token: token,
    expires_in: seconds,
    token_type: type,
    error,
    error_description: more,
  } = fieldsIn(exchange.body);
  if (status < 300 && typeof token === 'string' && token !== '') {
    if (token.length > LONGEST_TOKEN || /[^ -~]/.test(token))
      return failed('Its token does not fit in a header.');
    if (typeof type === 'string' && /^(dpop|mac)$/i.test(type))
      return failed(`Its token is of the type ${type}. Have it issue bearer tokens.`);
    return { token, lifeMs: Number(seconds) > 0 ? Number(seconds) * SECOND : HOUR };
  }
  const secrets = [client.clientSecret, basicPair(client, 'basic'), basicPair(client, 'plain-basic')];
  const echoes = new Echoes([...secrets, ...secretsInUrl(client.tokenUrl)]);
  const said = echoes.mask([error, more].filter((words) => typeof words === 'string').join(': '));
  const isRefused = [400, 401, 403].includes(status) || (status < 300 && said !== '');
  const known = typeof error === 'string' && Object.hasOwn(ADVICE, error) ? ADVICE[error] : undefined;
  const advice = known ?? (isRefused ? ADVICE.invalid_client : status < 429 ? 'Check auth.tokenUrl.' : '');
  const what = said ? ` (${said.slice(0, 300)})` : status < 300 ? ' with no access_token' : '';
  return failed(`It answered ${status}${what}. ${advice}`.trimEnd(), isRefused && error !== 'invalid_scope');
}
