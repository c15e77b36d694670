/*
 * What the log keeps of a request. Nearly all of one can be rendered again from its event and its dialect, so an
 * attempt stores only Hookyard's version, which the User-Agent names, and then JSON of anything else.
 */
import type { Timings } from '#contracts';
import { isPulled } from '#destinations';
import type { Dialect } from '#dialects';
import type { Subscription } from '#directory';
import { VERSION } from '#values';
import { addHeaders, dialectHeaders, hidden, type Headers, type Signed } from './headers.js';
import { userAgentOf } from './identity.js';

/** What is the same for all of a subscription's attempts. */
export interface Standing {
  method?: string;
  unsigned?: true;
  /** It went to a queue or a bucket. */
  bare?: true;
  /** Names of headers whose values are secrets. */
  hidden?: string[];
  /** The subscription's, if the dialect sends it. */
  name?: string;
}

export interface Details extends Standing {
  /** DNS, connecting and TLS, unless a kept connection was used. */
  dial?: number[];
  tokenMs?: number;
  url?: string;
  /** In addition to the dialect's. Of a batch, in place of those. */
  headers?: Headers;
  batch?: true;
  /** From a transformation. */
  body?: string;
  truncated?: true;
  /** The headers of one that was no 2xx, a line each, and whether only the start of its body is kept. */
  reply?: { head?: string; isCut?: true };
  /** A delivery and its attempt's number. That one was first in the batch, and has the details. */
  sameAs?: [string, number];
}

export const MOST_BODY_BYTES = 64 * 1024;
/** So that a script cannot fill the log faster than its tenant could publish. */
const MOST_BODY_GROWTH = 16 * 1024;
const NO_BODY = Buffer.alloc(0);

export function encodeDetails(details: Details): string {
  const json = JSON.stringify(details);
  return json === '{}' ? VERSION : VERSION + json;
}

export function decodeDetails(text: string): Details & { version: string } {
  const at = text.indexOf('{');
  return at < 0
    ? { version: text }
    : { ...(JSON.parse(text.slice(at)) as Details), version: text.slice(0, at) };
}

const standings = new WeakMap<Subscription, { dialect: Dialect; standing: Standing; encoded: string }>();

export function standingOf(
  subscription: Subscription,
  dialect: Dialect,
): { standing: Standing; encoded: string } {
  let known = standings.get(subscription);
  if (known?.dialect === dialect) return known;
  const { method, signed, headers, auth, name } = subscription;
  const secret = [...Object.keys(headers), ...(auth ? ['Authorization'] : [])];
  const sendsName = Object.values(dialect.headers).some((template) => template.includes('subscription.name'));
  const standing: Standing = {
    method: method === 'POST' ? undefined : method,
    unsigned: signed ? undefined : true,
    bare: subscription.url === null && !isPulled(subscription) ? true : undefined,
    hidden: secret.length > 0 ? secret : undefined,
    name: sendsName && name ? name : undefined,
  };
  standings.set(subscription, (known = { dialect, standing, encoded: encodeDetails(standing) }));
  return known;
}

export function keptBody(body: Buffer, originalBytes: number): Pick<Details, 'body' | 'truncated'> {
  const most = Math.min(MOST_BODY_BYTES, originalBytes + MOST_BODY_GROWTH);
  if (body.length <= most) return { body: body.toString() };
  return { body: new TextDecoder().decode(body.subarray(0, most), { stream: true }), truncated: true };
}

/** The request's headers, with its signature and its secrets masked. */
export function shownHeaders(details: Details & { version?: string }, signed: Signed): Headers {
  const { signature } = signed.dialect;
  const attempt = { ...signed.attempt, secrets: [], privateKeys: undefined };
  const userAgent = userAgentOf(details.version ?? VERSION);
  const headers = details.batch
    ? {}
    : dialectHeaders(NO_BODY, { ...signed, attempt, isBare: details.bare }, userAgent);
  const secret = [...(signature && !details.unsigned ? [signature.header] : []), ...(details.hidden ?? [])];
  return addHeaders(addHeaders(headers, hidden(secret)), details.headers ?? {});
}

export function replyHeadersOf({ reply }: Details): Headers | null {
  const pairs = reply?.head?.split('\n').map((line) => line.split(/: (.*)/s, 2));
  return pairs ? Object.fromEntries(pairs.map(([name, value = '']) => [name!, value])) : null;
}

export function timingsOf({ dial = [], tokenMs = 0 }: Details, durationMs: number): Timings {
  const [dnsMs = 0, connectMs = 0, tlsMs = 0] = dial;
  const waitMs = Math.max(0, durationMs - tokenMs - dnsMs - connectMs - tlsMs);
  return { tokenMs, dnsMs, connectMs, tlsMs, waitMs };
}
