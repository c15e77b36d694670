import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PRESET_NAMES, VerificationError, verify, type PresetName, type SigningDialect } from '#client';
import { invalidField, SetupError } from '#values';
import { forward, type ForwardOptions } from './forward.js';
import type { Output } from './output.js';
import type { Session } from './session.js';

interface ListenOptions extends Partial<ForwardOptions> {
  port: number;
  status: number;
}

type Signing = { secret: string; dialect: PresetName | SigningDialect } | undefined;

const LARGEST_BODY = 32 * 1024 * 1024;

async function bodyOf(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > LARGEST_BODY) throw new Error(`its body is past ${LARGEST_BODY} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Passes the handshakes of CloudEvents and Event Grid. */
function answeredHandshake(
  { method, headers }: IncomingMessage,
  body: Buffer,
  response: ServerResponse,
): boolean {
  if (method === 'OPTIONS') response.writeHead(200, { 'WebHook-Allowed-Origin': '*', Allow: 'POST' }).end();
  else if (headers['aeg-event-type'] === 'SubscriptionValidation') {
    const [{ data }] = JSON.parse(body.toString()) as [{ data: { validationCode: string } }];
    response
      .setHeader('Content-Type', 'application/json')
      .end(JSON.stringify({ validationResponse: data.validationCode }));
  }
  return response.writableEnded;
}

function faultIn(
  { headers }: IncomingMessage,
  body: Buffer,
  signing: NonNullable<Signing>,
): string | undefined {
  try {
    verify({ ...signing, body, headers });
    return undefined;
  } catch (error) {
    if (error instanceof VerificationError) return error.message;
    throw error;
  }
}

async function receive(
  request: IncomingMessage,
  response: ServerResponse,
  signing: Promise<Signing>,
  status: number,
  output: Output,
): Promise<void> {
  const bytes = await bodyOf(request);
  if (answeredHandshake(request, bytes, response)) return output.note('Answered a handshake.');
  const known = await signing;
  const error = known && faultIn(request, bytes, known);
  const { method, url: path, headers } = request;
  const [at, body, answered] = [new Date().toISOString(), bytes.toString(), error ? 401 : status];
  const verdict = !known ? 'not verified' : error ? `REFUSED: ${error}` : 'signature verified';
  output.one(
    { at, method, path, headers, body, verified: known ? !error : null, error, answered },
    `${at}  ${method} ${path}  ${answered}  ${verdict}\n${body.replaceAll('\r\n', '\n')}\n`,
  );
  response.writeHead(answered).end(error);
}

async function signingOf(session: Session, secret: string | undefined, name = 'standard'): Promise<Signing> {
  if (!secret) return undefined;
  if (PRESET_NAMES.includes(name as PresetName)) return { secret, dialect: name as PresetName };
  const dialect = await (await session.client()).call('getDialect', { name });
  return dialect.signature ? { secret, dialect } : undefined;
}

export async function listen(session: Session, options: ListenOptions): Promise<void> {
  const { output } = session;
  const stopped = new Promise((stop) =>
    ['SIGINT', 'SIGTERM', 'SIGHUP'].forEach((signal) => process.on(signal, stop)),
  );
  if (options.forward !== undefined)
    return forward(session, { ...options, forward: options.forward }, stopped);
  if (options.subscription) throw invalidField('--subscription', 'Goes only with --forward URL.');
  // A webhook may come before the answer that holds its secret.
  let learn!: (signing: Signing) => void;
  const signing = new Promise<Signing>((resolve) => (learn = resolve));
  const server = createServer((request, response) => {
    receive(request, response, signing, options.status, output).catch((error: Error) => {
      output.note(
        `A request could not be read: ${error instanceof SyntaxError ? 'it is not JSON' : error.message}.`,
      );
      response.writeHead(400).end();
    });
  });
  await once(server.listen(options.port, '127.0.0.1'), 'listening').catch(
    ({ code }: NodeJS.ErrnoException) => {
      throw new SetupError(`Port ${options.port} cannot be used (${code}). Choose another with --port.`);
    },
  );
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;

  let { secret, dialect } = options;
  let unsubscribe: (() => Promise<void>) | undefined;
  try {
    if (options.events) {
      const { client, tenant } = await session.inTenant();
      const made = await client.webhooks.create(tenant, {
        url,
        eventTypes: options.events,
        name: 'hookyard-listen',
        secret,
        dialect,
      });
      ({ secret, dialect } = made);
      unsubscribe = () => client.webhooks.delete(tenant, made.id);
      output.note(`Subscribed to ${made.eventTypes.join(', ')} as ${made.id}, until this stops.`);
    }
    learn(await signingOf(session, secret, dialect));
    console.error(`Listening on ${url}${secret ? '' : ' (give --secret or --events to verify signatures)'}`);
    await stopped;
  } finally {
    server.close().closeAllConnections();
    await unsubscribe?.();
  }
}
