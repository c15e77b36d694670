import { request as requestHttp } from 'node:http';
import { request as requestHttps } from 'node:https';
import type { PulledWebhook } from '#client';
import { invalidField, millis, MINUTE } from '#values';
import type { Session } from './session.js';

export interface ForwardOptions {
  forward: string;
  subscription?: string;
  events?: string[];
  secret?: string;
  dialect?: string;
}

/** A server in development is seldom ready for more. */
const AT_ONCE = 8;

/** Not by `fetch`, which adds headers of its own and refuses some ports, 6000 among them. */
function post(url: URL, { headers, body }: PulledWebhook, timeoutMs: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', headers, agent: false, signal: AbortSignal.timeout(timeoutMs) };
    (url.protocol === 'https:' ? requestHttps : requestHttp)(url, options, (response) =>
      resolve(response.resume().on('error', () => undefined).statusCode!),
    )
      .on('error', reject)
      .end(body);
  });
}

/** Pulls webhooks, and posts each to a server on this machine as Hookyard would have. */
export async function forward(
  session: Session,
  options: ForwardOptions,
  stopped: Promise<unknown>,
): Promise<void> {
  const { output } = session;
  const given = options.forward.replace(/^(?!\w+:\/\/)/, 'http://');
  if (!/^https?:/.test(given) || !URL.canParse(given))
    throw invalidField('--forward', 'Must be a URL, such as http://localhost:3000/webhooks.');
  const url = new URL(given);
  const { client, tenant } = await session.inTenant();
  const { events: eventTypes = ['*'], secret, dialect } = options;
  const made = options.subscription
    ? undefined
    : await client.webhooks.create(tenant, {
        destination: { type: 'pull' },
        eventTypes,
        name: 'hookyard-listen',
        secret,
        dialect,
      });
  const id = made?.id ?? options.subscription!;
  const stop = new AbortController();
  void stopped.then(() => stop.abort());

  const handle = async (_: unknown, webhook: PulledWebhook): Promise<void> => {
    const answer = await post(url, webhook, made ? millis(made.timeout) : MINUTE).catch(
      ({ code, name }: NodeJS.ErrnoException) =>
        name === 'AbortError' ? 'no answer in time' : `cannot be reached (${code}). Is it running?`,
    );
    const [at, { headers, body }] = [new Date().toISOString(), webhook];
    const isAnswered = typeof answer === 'number';
    output.one(
      { at, headers, body, answered: isAnswered ? answer : null, error: isAnswered ? undefined : answer },
      `${at}  POST ${url.pathname}  ${answer}\n${body.replaceAll('\r\n', '\n')}\n`,
    );
    if (!isAnswered || answer < 200 || answer > 299) throw new Error('refused');
  };

  try {
    if (made)
      console.error(
        `Subscribed to ${made.eventTypes.join(', ')} as ${id}, until this stops.${secret ? '' : ` Its secret is ${made.secret}`}`,
      );
    console.error(`Forwarding to ${url.origin}${url.pathname}`);
    // It is for the local server to verify them.
    await client.webhooks.consume(tenant, id, handle, {
      secret: null,
      concurrency: AT_ONCE,
      signal: stop.signal,
      onError: (error, webhook) => webhook ?? console.error((error as Error).message),
    });
  } finally {
    if (made) await client.webhooks.delete(tenant, id);
  }
}
