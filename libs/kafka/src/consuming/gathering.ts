/** Fewer in one fetch are a trickle, which nothing should delay. More already share their fixed costs. */
const RECORDS = { least: 24, most: 400 };
const TIMES_THE_HANDLING = 3;
const LONGEST_MS = 50;

export interface HandledFetch {
  records: number;
  handlingMs: number;
  /** Whether every partition has been read to its end. */
  isCaughtUp: boolean;
}

/**
 * How long to let records gather before the next fetch. Each fetch costs this service, the next and their servers
 * about the same whatever it holds, and the busier they are, the longer its handling takes.
 */
export function gatheringMs({ records, handlingMs, isCaughtUp }: HandledFetch): number {
  if (!isCaughtUp || records < RECORDS.least || records > RECORDS.most) return 0;
  return Math.min(LONGEST_MS, TIMES_THE_HANDLING * handlingMs);
}
