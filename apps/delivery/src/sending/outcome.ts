import { STATUS_CODES } from 'node:http';
import { rejected, type Failure } from '#destinations';
import { compileDialect, type Dialect } from '#dialects';
import { clock, formatDuration } from '#values';
import type { Attempt } from '../queue/record-results.js';
import type { Receipted } from '../queue/offers.js';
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
  /** From a consumer's nack. It takes the place of the schedule's time. */
  retryAt?: number;
  /** From its `webhook-delivery` header, as Svix has it. */
  asks?: 'abort-message' | 'disable';
  /** Whether it suggests that fewer requests at once would do better. */
  overloaded: boolean;
  /** No request left: its transformation cancelled it or could not run in time, or the host has run out of something. Or a consumer has it, and will answer to another process. */
  withheld?: 'cancelled' | 'busy' | 'late' | 'moved';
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

/** Of a message to a destination. */
export function outcomeAt(
  failure: Failure | undefined,
  dialect: Dialect,
  at: number,
  details?: string,
): Outcome {
  const attempt = {
    at,
    ms: Math.round(clock.now() - at),
    ok: !failure,
    error: failure && storable(failure.message),
    details,
  };
  const withheld = failure && 'shortage' in failure && failure.shortage ? 'busy' : undefined;
  return {
    attempt,
    dialect,
    cause: failure?.cause,
    overloaded: !!failure && failure.cause !== 'rejected',
    withheld,
  };
}

/** Of a request that a consumer pulls. */
export function outcomeOfPull(
  what: Receipted,
  timeoutMs: number,
  dialect: Dialect,
  at: number,
  details?: string,
): Outcome {
  if (what.kind === 'untaken' || what.kind === 'moved')
    return unmade(dialect, at, 'No consumer answered here.', {
      withheld: what.kind === 'moved' ? what.kind : 'late',
    });
  if (what.kind === 'nack') {
    const outcome = outcomeAt(rejected('The consumer gave it back with a nack.'), dialect, at, details);
    return { ...outcome, retryAt: what.delayMs === undefined ? undefined : clock.now() + what.delayMs };
  }
  const message = `Timed out after ${formatDuration(timeoutMs)}: the consumer pulled it, and did not acknowledge it. Pull fewer at once, or raise the subscription's timeout.`;
  return outcomeAt(what.kind === 'ack' ? undefined : { cause: 'timeout', message }, dialect, at, details);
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
