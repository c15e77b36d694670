/* Where the tokens for Kafka's OAUTHBEARER come from. No message quotes a token or a secret. */
import { readFile } from 'node:fs/promises';
import { rootCertificates } from 'node:tls';
import { KafkaUnavailableError } from '#kafka';
import { awsRegionOf, required, type Settings } from '#settings';
import { HOUR, SECOND } from '#values';
import type { Token } from './renewing.js';

const TIMEOUT_MS = 8 * SECOND;
const TOKEN = /^[\w.~+/-]+=*$/;

function noToken(source: string, cause: string): KafkaUnavailableError {
  return new KafkaUnavailableError(`No token came from ${source}: ${cause}`);
}

/** A JWT's own word counts, since the broker goes by that. */
function expiryOf(token: string): number | undefined {
  try {
    const { exp } = JSON.parse(Buffer.from(token.split('.')[1]!, 'base64url').toString()) as {
      exp?: unknown;
    };
    return typeof exp === 'number' ? exp * SECOND : undefined;
  } catch {
    return undefined;
  }
}

/** Whoever writes the file renews the token, so it is read for each login. */
export async function tokenInFile(path: string): Promise<string> {
  const source = 'HOOKYARD_KAFKA_TOKEN_PATH';
  const text = await readFile(path, 'utf8').catch(({ code }: NodeJS.ErrnoException) => {
    throw noToken(source, `the file cannot be read (${code}). Check its path and owner`);
  });
  if (TOKEN.test(text.trim())) return text.trim();
  throw noToken(source, 'the file must hold the token alone');
}

/** OAuth2's client credentials grant. Servers differ in whether they take the secret in a header or in the body. */
export async function grantedToken(settings: Settings): Promise<Token> {
  const { Agent, request } = await import('undici');
  const { kafkaTokenScope: scope, kafkaCa } = settings;
  const url = required(settings, 'kafkaTokenUrl');
  const client = {
    client_id: required(settings, 'kafkaUsername'),
    client_secret: required(settings, 'kafkaPassword'),
  };
  const basic = Buffer.from(Object.values(client).map(encodeURIComponent).join(':')).toString('base64');
  const dispatcher = new Agent({ connect: { ca: kafkaCa && [...rootCertificates, kafkaCa] } });
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const ask = async (inBody: boolean): Promise<{ status: number; fields: Record<string, unknown> }> => {
    const form = new URLSearchParams({
      grant_type: 'client_credentials',
      ...(scope && { scope }),
      ...(inBody && client),
    });
    const headers = {
      'content-type': 'application/x-www-form-urlencoded',
      accept: 'application/json',
      ...(!inBody && { authorization: `Basic ${basic}` }),
    };
    const { statusCode, body } = await request(url, {
      method: 'POST',
      headers,
      body: form.toString(),
      dispatcher,
      signal,
    });
    return { status: statusCode, fields: { ...((await body.json().catch(() => ({}))) as object) } };
  };
  const { status, fields } = await ask(false)
    .then((answer) => (answer.status === 400 || answer.status === 401 ? ask(true) : answer))
    .catch(({ code, name }: NodeJS.ErrnoException) => {
      throw noToken(
        new URL(url).host,
        `${typeof code === 'string' ? code : name}. Check HOOKYARD_KAFKA_TOKEN_URL`,
      );
    })
    .finally(() => void dispatcher.destroy());
  const { access_token: value, expires_in: seconds, error } = fields;
  if (status === 200 && typeof value === 'string' && TOKEN.test(value))
    return { value, expiresAt: expiryOf(value) ?? Date.now() + (Number(seconds) * SECOND || HOUR) };
  const said = typeof error === 'string' && /^[a-z_]{1,40}$/.test(error) ? ` (${error})` : '';
  throw noToken(
    new URL(url).host,
    `it answered ${status}${said}. Check HOOKYARD_KAFKA_USERNAME, _PASSWORD, _TOKEN_SCOPE and _TOKEN_URL`,
  );
}

/** A request that is signed with the credentials which AWS's libraries find, and that MSK checks. */
export async function mskToken(settings: Settings): Promise<Token> {
  const { generateAuthToken } = await import('aws-msk-iam-sasl-signer-js');
  const { token, expiryTime } = await generateAuthToken({ region: awsRegionOf(settings)! }).catch(
    (error: Error) => {
      throw noToken(
        "AWS's credentials",
        `${error.name}. Give the pod a role, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY`,
      );
    },
  );
  return { value: token, expiresAt: expiryTime };
}
