import type { Subscription } from '#directory';
import { counterBy, histogram, REQUEST_SECONDS, WAIT_SECONDS, type Span, type Tracer } from '#telemetry';
import { publicId } from '../delivery-ids.js';
import type { BatchItem } from './batch-item.js';
import { FAILURE_CAUSES } from './http/failure-words.js';
import type { Outcome } from './outcome.js';

const FAILURES = ['deferred', 'http_4xx', 'http_5xx', 'http_other', ...FAILURE_CAUSES] as const;

const attempts = counterBy('hookyard_attempts_total', 'Requests to receivers.', 'outcome', [
  'succeeded',
  ...FAILURES,
]);
const successes = attempts.labels('succeeded');
const duration = histogram(
  'hookyard_attempt_duration_seconds',
  'How long a request to a receiver took.',
  REQUEST_SECONDS,
);
const latency = histogram(
  'hookyard_delivery_latency_seconds',
  "From an event's publishing to the end of a delivery's first attempt.",
  WAIT_SECONDS,
);

function failureOf({ attempt: { ok, status }, cause = 'connection' }: Outcome): (typeof FAILURES)[number] {
  if (status === undefined) return cause;
  if (ok === undefined) return 'deferred';
  if (status >= 400 && status < 500) return 'http_4xx';
  return status >= 500 && status < 600 ? 'http_5xx' : 'http_other';
}

export function countAttempt(outcome: Outcome, items: BatchItem[]): void {
  const { ok, at, ms } = outcome.attempt;
  if (ok) successes.inc();
  else attempts.inc({ outcome: failureOf(outcome) });
  duration.observe(ms / 1000);
  for (const { number, event } of items) {
    // The producer's clock may be ahead of ours.
    if (number === 1 && event.publishedAt) latency.observe(Math.max(0, at + ms - event.publishedAt) / 1000);
  }
}

export interface AttemptSpan extends Pick<Span, 'traceparent'> {
  end(outcome: Outcome): void;
}

/** A request has one span, so a batch joins the trace of its first traced event. */
export function traceAttempt(
  tracer: Tracer,
  subscription: Subscription,
  items: BatchItem[],
): AttemptSpan | undefined {
  const item = items.find(({ event }) => event.trace !== undefined);
  const span = item && tracer.follow('deliver', 'client', item.event.trace);
  if (!span) return undefined;
  return {
    traceparent: span.traceparent,
    end(outcome) {
      const attributes = {
        'hookyard.subscription.id': subscription.id,
        'hookyard.delivery.id': publicId(item.delivery),
        'hookyard.attempt': item.number,
        'server.address': subscription.url === null ? undefined : new URL(subscription.url).hostname,
        'http.response.status_code': outcome.attempt.status,
      };
      span.end(attributes, outcome.attempt.ok || outcome.withheld ? undefined : failureOf(outcome));
    },
  };
}
