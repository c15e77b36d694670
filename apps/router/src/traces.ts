import { acceptedFor, type TrackedEvent } from '#events';
import type { IncomingRecord } from '#kafka';
import { TRACEPARENT, type Tracer } from '#telemetry';

/** If the event is to be traced, starts its span, makes that the parent of its deliveries, and gives what ends it. */
export function traceRouting(
  tracer: Tracer,
  record: IncomingRecord,
  event: TrackedEvent,
): (() => void) | undefined {
  const parent = record.headers[TRACEPARENT]?.toString();
  // For an event that it accepted, the gateway has already decided whether a trace begins.
  const span =
    acceptedFor(record) === undefined
      ? tracer.begin('route', 'consumer', parent)
      : tracer.follow('route', 'consumer', parent);
  if (!span) return undefined;
  event.trace = span.traceparent;
  const { tenant, id, type } = event;
  return () => span.end({ 'hookyard.tenant': tenant, 'hookyard.event.id': id, 'hookyard.event.type': type });
}
