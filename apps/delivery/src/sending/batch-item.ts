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
}

/** The headers that set it apart from a usual delivery, for a request and a record alike. */
export function flagHeadersOf({ event, isOutOfOrder }: BatchItem): Record<string, string> | undefined {
  if (event.isTest) return TEST;
  return isOutOfOrder ? OUT_OF_ORDER : undefined;
}
