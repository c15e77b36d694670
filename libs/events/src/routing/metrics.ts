import { counter } from '#telemetry';

/** Both the router and delivery reject events, and they may share a process. */
export const rejectedEvents = counter(
  'hookyard_events_rejected_total',
  'Events sent to the rejected topic.',
  'code',
);
