import type { TrackedEvent } from '#events';

const TEST = { 'Hookyard-Test': 'true' };
const OUT_OF_ORDER = { 'Hookyard-Out-Of-Order': 'true' };

/** One delivery's share of a request. */
export interface BatchItem {
  /** The stored id. */
  delivery: string;
  /** Of this attempt, from 1. */
  number: number;
  event: TrackedEvent;
  /** A later event of its key has arrived. */
  isOutOfOrder?: boolean;
  /** Its version, or the child that it is from. */
  headers?: Record<string, string>;
  /** What a consumer acknowledges it by, if it is pulled. */
  receipt?: string;
  /** Set by the sender where each has a transformation of its own: it was left out of the request, or how it went in. */
  left?: 'cancelled' | 'waiting';
  line?: Buffer;
}

/** The headers that set it apart from a usual delivery, for a request and a record alike. */
export function flagHeadersOf({
  event,
  isOutOfOrder,
  headers,
}: BatchItem): Record<string, string> | undefined {
  const flags = event.isTest ? TEST : isOutOfOrder ? OUT_OF_ORDER : undefined;
  return headers ? { ...headers, ...flags } : flags;
}
