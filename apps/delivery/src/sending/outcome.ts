import { STATUS_CODES } from 'node:http';
import { compileDialect, type Dialect } from '#dialects';
import type { Attempt } from '../queue/record-results.js';
import type { FailureCause } from './http/failure-words.js';
import type { Exchange } from './http/http-client.js';
import { parseRetryAfter } from './retry-after.js';

/** What one request came to. A receiver's failure is a value like its success. */
export interface Outcome {
  attempt: Attempt;
  dialect: Dialect;
  /** Why no answer came. */
  cause?: FailureCause;
  /** From the receiver's Retry-After. */
  notBefore?: number;
  /** From its `webhook-delivery` header, as Svix has it. */
  asks?: 'abort-message' | 'disable';
  /** Whether it suggests that fewer requests at once would do better. */
  overloaded: boolean;
  /** No request left: its transformation cancelled it or could not run in time, or the host has run out of something. */
  withheld?: 'cancelled' | 'busy' | 'late';
}

const REQUESTS = new Map<string | undefined, Outcome['asks']>([
  ['abort-message', 'abort-message'],
  ['disable', 'disable'],
]);
const OVERLOAD_STATUSES = [429, 502, 503, 504];
/** With Retry-After, these ask for a wait, unless the dialect gives them another meaning. */
const WAIT_STATUSES = [429, 503];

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

export function outcomeOf(exchange: Exchange, dialect: Dialect, at: number, details?: string): Outcome {
  const ms = Math.round(exchange.durationMs);
  if (exchange.kind === 'failed') {
    const attempt = { at, ms, ok: false, error: storable(exchange.message), details };
    return {
      attempt,
      dialect,
      cause: exchange.cause,
      overloaded: true,
      withheld: exchange.shortage ? 'busy' : undefined,
    };
  }
  const { status, body } = exchange;
  const asks = REQUESTS.get(exchange.headers['webhook-delivery']?.toString().trim().toLowerCase());
  const reply = body.length > 0 ? storable(body.toString()) : undefined;
  if (compileDialect(dialect).isSuccess(status)) {
    return { attempt: { at, ms, ok: true, status, reply, details }, dialect, asks, overloaded: false };
  }
  const notBefore = parseRetryAfter(exchange.headers['retry-after'], at + ms);
  const isFinal =
    !!asks || dialect.fatalStatuses.includes(status) || dialect.disablingStatuses.includes(status);
  const isWait = notBefore !== undefined && WAIT_STATUSES.includes(status) && !isFinal;
  const asked = isWait ? ` It asked for a wait of ${Math.round((notBefore - at - ms) / 1000)} s.` : '';
  const error = storable(statusError(exchange) + asked);
  return {
    attempt: { at, ms, ok: isWait ? undefined : false, status, reply, error, details },
    dialect,
    asks,
    notBefore,
    overloaded: OVERLOAD_STATUSES.includes(status),
  };
}

/** A batch that was too large has neither succeeded nor failed. Its deliveries are due again at once. */
export function toBeSplit({ attempt, dialect }: Outcome): Outcome {
  const error = `${attempt.error} The batch is sent again in parts.`;
  return { attempt: { ...attempt, ok: undefined, error }, dialect, notBefore: attempt.at, overloaded: false };
}

/** Of an attempt that ended before its request could be made. */
export function unmade(
  dialect: Dialect,
  at: number,
  error: string,
  more?: Pick<Outcome, 'cause' | 'withheld'>,
): Outcome {
  return { attempt: { at, ms: 0, ok: false, error: storable(error) }, dialect, overloaded: false, ...more };
}
