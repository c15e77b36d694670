import { compileDialect, customHeaderProblem, type Dialect } from '#dialects';
import { METHODS, type Method, type Subscription } from '#directory';
import type { Settings } from '#settings';
import type { Returned } from '#transforms';
import type { Headers } from './headers.js';

/** What a transformation has changed. */
export interface Reshaping {
  method?: Method;
  url?: string;
  headers?: Headers;
  body?: Buffer;
}

type Limits = Pick<Settings, 'maxHeaders' | 'maxUrlLength'>;
type Target = Pick<Subscription, 'url' | 'auth'>;

/** Of all its headers together. The log keeps them for each attempt. */
const MOST_HEADER_BYTES = 8192;

class Misfit extends Error {}

function methodOf(method: unknown): Method | undefined {
  const known = METHODS.find((one) => typeof method === 'string' && one === method.toUpperCase());
  if (!known && method !== undefined) throw new Misfit(`Its method must be one of ${METHODS.join(', ')}.`);
  return known;
}

/** Another host would get the subscription's credentials, without its handshake. */
function urlOf(given: unknown, own: string, { maxUrlLength }: Limits): string | undefined {
  if (given === undefined || given === own) return undefined;
  if (own === '')
    throw new Misfit('It sets a url, and the subscription has a destination. Leave the url alone.');
  if (typeof given !== 'string' || !URL.canParse(given, own)) throw new Misfit('Its url is not a URL.');
  const url = new URL(given, own);
  if (url.origin !== new URL(own).origin || !/^https?:$/.test(url.protocol) || url.username || url.password)
    throw new Misfit(
      "Its url has another scheme, host or port than the subscription's. Change only the path and the query.",
    );
  url.hash = '';
  if (url.href.length > maxUrlLength)
    throw new Misfit(`Its url is longer than the limit of ${maxUrlLength} characters.`);
  return url.href;
}

function headersOf(given: unknown, { auth }: Target, dialect: Dialect, limits: Limits): Headers | undefined {
  if (given === undefined || given === null) return undefined;
  if (typeof given !== 'object' || Array.isArray(given))
    throw new Misfit('Its headers must be an object of names and values.');
  const entries = Object.entries(given as Record<string, unknown>).filter(([, value]) => value !== null);
  if (entries.length > limits.maxHeaders)
    throw new Misfit(`It adds more than the limit of ${limits.maxHeaders} headers.`);
  const headers: Headers = {};
  let bytes = 0;
  for (const [name, value] of entries) {
    const refuse = (problem: string): Misfit =>
      new Misfit(
        `Its header ${JSON.stringify(name.split(':')[0]!.slice(0, 128))} cannot be sent. ${problem}`,
      );
    if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean')
      throw refuse('Give it a text.');
    const [lower, text] = [name.toLowerCase(), String(value).trim()];
    const problem = customHeaderProblem(
      lower === 'content-type' ? 'X-Content-Type' : name,
      text,
      compileDialect(dialect),
    );
    if (problem) throw refuse(problem);
    if (auth && lower === 'authorization') throw refuse("The subscription's auth sets it.");
    if ((bytes += name.length + text.length) > MOST_HEADER_BYTES)
      throw refuse(`Together they may have ${MOST_HEADER_BYTES} bytes.`);
    headers[name] = text;
  }
  return entries.length > 0 ? headers : undefined;
}

/** Checks what a script returned. Gives the cause if it cannot be sent. */
export function reshapingOf(
  returned: Returned,
  target: Target,
  dialect: Dialect,
  limits: Limits,
): Reshaping | string {
  try {
    return {
      method: methodOf(returned.method),
      url: urlOf(returned.url, target.url ?? '', limits),
      headers: headersOf(returned.headers, target, dialect, limits),
      body: returned.body === undefined ? undefined : Buffer.from(returned.body),
    };
  } catch (error) {
    if (error instanceof Misfit) return error.message;
    throw error;
  }
}
