import { compileDialect, type AttemptContext, type Dialect, type Message } from '#dialects';
import { HIDDEN } from '#values';
import { USER_AGENT } from './identity.js';

export type Headers = Record<string, string>;

/** A script is readable, but its author may have put a key in it. */
const LOOKS_SECRET = /auth|token|key|secret|sign|cookie|pass|credential/i;

/** Each of `more` replaces a header of its name, in any letter case. */
export function addHeaders(headers: Headers, more: Headers): Headers {
  for (const name in more) {
    const lower = name.toLowerCase();
    for (const other in headers)
      if (other.length === name.length && other.toLowerCase() === lower) delete headers[other];
    headers[name] = more[name]!;
  }
  return headers;
}

const lacks = new WeakMap<Dialect, { accept: boolean; agent: boolean }>();

/** Adds what every request has, unless its dialect sets that. */
export function addUsual(headers: Headers, dialect: Dialect, userAgent = USER_AGENT): Headers {
  let lacking = lacks.get(dialect);
  if (!lacking) {
    const { reservedHeaders } = compileDialect(dialect);
    lacks.set(
      dialect,
      (lacking = { accept: !reservedHeaders.has('accept'), agent: !reservedHeaders.has('user-agent') }),
    );
  }
  if (lacking.accept) headers.Accept = '*/*';
  if (lacking.agent) headers['User-Agent'] = userAgent;
  return headers;
}

export interface Signed {
  dialect: Dialect;
  messages: Message[];
  batched: boolean;
  attempt: AttemptContext;
  /** The name by which this installation introduces itself. */
  origin: string;
  /** For a queue or a bucket, which gets none of HTTP's own headers. */
  isBare?: boolean;
}

/** All but the subscription's own, and its transformation's. */
export function dialectHeaders(
  body: Buffer,
  { dialect, messages, batched, attempt, origin, isBare }: Signed,
  userAgent?: string,
): Headers {
  const headers = compileDialect(dialect).headers(body, messages, attempt, batched);
  if (isBare) return headers;
  addUsual(headers, dialect, userAgent);
  if (dialect.handshake === 'cloudevents') headers['WebHook-Request-Origin'] = origin;
  return headers;
}

export function hidden(names: string[]): Headers {
  return Object.fromEntries(names.map((name) => [name, HIDDEN]));
}

/** The values of those that `withSecretsHidden` hides. */
export function secretsAmong(headers: Headers): string[] {
  return Object.entries(headers).flatMap(([name, value]) => (LOOKS_SECRET.test(name) ? value : []));
}

export function withSecretsHidden(headers: Headers): Headers {
  return { ...headers, ...hidden(Object.keys(headers).filter((name) => LOOKS_SECRET.test(name))) };
}
