import { setTimeout as sleep } from 'node:timers/promises';
import type { Problem } from './generated/api.js';

export interface ClientOptions {
  /** Where Hookyard listens, such as `http://127.0.0.1:8080`. */
  url: string;
  key: string;
  /** Further tries after a lost connection, a 429 or a 502 to 504. Default: 4. */
  retries?: number;
  /** For each try. Default: 80 s, which is longer than a test send can take. */
  timeoutMs?: number;
  /** Stands in for `JSON`, which rounds integers past 2^53. */
  json?: { parse(text: string): unknown; stringify(value: unknown): string };
}

/** A refusal by Hookyard, or, with status 0, no answer from it. */
export class HookyardError extends Error {
  override readonly name = 'HookyardError';

  constructor(
    message: string,
    readonly status: number,
    /** Stable: branch on this. */
    readonly code: string,
    readonly errors: NonNullable<Problem['errors']> = [],
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export const PASSING = [0, 429, 502, 503, 504];
const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 60_000;

function refusal(response: Response, text: string): HookyardError {
  const { status, headers, url } = response;
  const retryAfterMs = Number(headers.get('retry-after')) * 1000 || undefined;
  if (headers.get('content-type')?.startsWith('application/problem+json')) {
    const { detail, code, errors } = JSON.parse(text) as Problem;
    return new HookyardError(detail, status, code, errors, retryAfterMs);
  }
  const message = `${new URL(url).origin} answered ${status}, and not as Hookyard does. Check the URL and any proxy.`;
  return new HookyardError(message, status, 'unexpected_answer', [], retryAfterMs);
}

/** `etag` is there on what can be changed. Give it as `ifMatch`, and your change overwrites no other. */
export type Tagged<Answer> = Answer extends object ? Answer & { readonly etag?: string } : Answer;

/** The tag is not enumerable, so that an answer can still be compared, copied and sent back. */
export function tagged<Answer extends object>(answer: Answer, etag: string | undefined): Answer {
  return etag === undefined ? answer : Object.defineProperty(answer, 'etag', { value: etag });
}

/** Sends requests, and repeats them as they are. So each must be safe to repeat. */
export class Transport {
  readonly json: NonNullable<ClientOptions['json']>;
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    const url = URL.canParse(options.url) ? new URL(options.url) : undefined;
    if (!url?.protocol.startsWith('http') || url.username || url.password)
      throw new TypeError('The URL must look like http://127.0.0.1:8080, with no user or password in it.');
    // Checked here, since the error that fetch throws for a bad header quotes it.
    if (!/^[ -~]+$/.test(options.key?.trim() ?? ''))
      throw new TypeError('The API key is empty, or holds a character that is not printable ASCII.');
    this.#options = { ...options, url: url.href.replace(/(\/v1)?\/*$/, ''), key: options.key.trim() };
    this.json = options.json ?? JSON;
  }

  async send(
    method: string,
    path: string,
    body?: string | Uint8Array,
    headers: Record<string, string | undefined> = {},
    signal?: AbortSignal,
  ): Promise<unknown> {
    const { retries = 4 } = this.#options;
    let mayHaveActed = false;
    for (let tried = 0; ; tried++) {
      try {
        return await this.#once(method, path, body, headers, signal);
      } catch (error) {
        if (!(error instanceof HookyardError)) throw error;
        if (method === 'DELETE' && error.status === 404 && mayHaveActed) return undefined;
        if (error.status === 412 && mayHaveActed)
          error.message = 'It has been changed, perhaps by an earlier try of this call. Read it again.';
        const wait =
          (error.retryAfterMs ?? Math.min(FIRST_WAIT_MS * 2 ** tried, 10_000)) +
          Math.random() * FIRST_WAIT_MS;
        const passing = PASSING.includes(error.status) || error.code === 'idempotency_key_in_use';
        if (!passing || tried >= retries || wait > LONGEST_WAIT_MS + FIRST_WAIT_MS) throw error;
        mayHaveActed ||= error.status !== 429;
        await sleep(wait, undefined, { signal });
      }
    }
  }

  async #once(
    method: string,
    path: string,
    body: string | Uint8Array | undefined,
    given: Record<string, string | undefined>,
    signal: AbortSignal | undefined,
  ): Promise<unknown> {
    signal?.throwIfAborted();
    const { url, key, timeoutMs = 80_000 } = this.#options;
    const headers: Record<string, string> = { authorization: `Bearer ${key}` };
    if (body !== undefined) headers['content-type'] = 'application/json';
    for (const [name, value] of Object.entries(given)) if (value !== undefined) headers[name] = value;
    // Unlike AbortSignal.timeout, a cleared timer lets go of the request and its body at once.
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(new Error(`no answer in ${timeoutMs} ms`)), timeoutMs);
    const abort = (): void => patience.abort();
    signal?.addEventListener('abort', abort);
    let response: Response;
    let text: string;
    try {
      response = await fetch(url + path, {
        method,
        headers,
        body,
        redirect: 'manual',
        signal: patience.signal,
      });
      text = await response.text();
    } catch (error) {
      signal?.throwIfAborted();
      const { message, code } = ((error as Error).cause ?? error) as Error & { code?: string };
      throw new HookyardError(`Hookyard cannot be reached at ${url}: ${message || code}.`, 0, 'unreachable');
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
    if (response.status === 204) return undefined;
    if (!response.ok || !response.headers.get('content-type')?.includes('json'))
      throw refusal(response, text);
    return tagged(this.json.parse(text) as object, response.headers.get('etag') ?? undefined);
  }
}
