import { STATUS_CODES } from 'node:http';
import { compileDialect, type Dialect } from '#dialects';
import type { Attempt } from '../queue/record-results.js';
import type { FailureCause } from './failure-words.js';
import type { Exchange } from './http-client.js';
import { parseRetryAfter } from './retry-after.js';

/** What one request came to. A receiver's failure is a value like its success. */
export interface Outcome {
  attempt: Attempt;
  dialect: Dialect;
  /** Why no answer came. */
  cause?: FailureCause;
  /** From the receiver's Retry-After. */
  notBefore?: number;
  /** Whether it suggests that fewer requests at once would do better. */
  overloaded: boolean;
}

const OVERLOAD_STATUSES = [429, 502, 503, 504];

/** PostgreSQL's text holds neither NUL nor half a surrogate pair. */
export function storable(text: string): string {
  return text.replaceAll('\0', '\uFFFD').toWellFormed();
}

function statusError({ status, headers }: Extract<Exchange, { kind: 'answered' }>): string {
  const answered = `The receiver answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (status < 300 || status >= 400) return `${answered}.`;
  const location =
    headers.location === undefined ? '' : ` with Location: ${String(headers.location).slice(0, 2048)}`;
  return `${answered}${location} (redirects are not followed; subscribe with the final URL).`;
}

export function outcomeOf(exchange: Exchange, dialect: Dialect, at: number): Outcome {
  const ms = Math.round(exchange.durationMs);
  if (exchange.kind === 'failed') {
    const attempt = { at, ms, ok: false, error: storable(exchange.message) };
    return { attempt, dialect, cause: exchange.cause, overloaded: true };
  }
  const { status, body } = exchange;
  const reply = body.length > 0 ? storable(body.toString()) : undefined;
  if (compileDialect(dialect).isSuccess(status)) {
    return { attempt: { at, ms, ok: true, status, reply }, dialect, overloaded: false };
  }
  return {
    attempt: { at, ms, ok: false, status, reply, error: storable(statusError(exchange)) },
    dialect,
    notBefore: parseRetryAfter(exchange.headers['retry-after'], at + ms),
    overloaded: OVERLOAD_STATUSES.includes(status),
  };
}
