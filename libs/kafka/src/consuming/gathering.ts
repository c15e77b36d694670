/** If fewer than this come while one fetch is handled, the handler has time to spare, and nothing is delayed. */
const BUSY_FROM = 20;
/** More in one fetch already share their fixed costs. */
const PLENTY = 400;
const TIMES_THE_HANDLING = 3;
const LONGEST_MS = 50;

export interface HandledFetch {
  records: number;
  /** Since the fetch before was answered, which is the time in which they came. */
  gatheredMs: number;
  handlingMs: number;
  /** Whether every partition has been read to its end. */
  isCaughtUp: boolean;
}

/**
 * How long to let records gather before the next fetch. Each fetch costs this service, the next and their servers about
 * the same whatever it holds, and near the full rate that is taken from the publishers: a fifth of their rate.
 */
export function gatheringMs({ records, gatheredMs, handlingMs, isCaughtUp }: HandledFetch): number {
  const whileHandling = records * Math.min(1, handlingMs / gatheredMs);
  if (!isCaughtUp || whileHandling < BUSY_FROM || records > PLENTY) return 0;
  return Math.min(LONGEST_MS, TIMES_THE_HANDLING * handlingMs);
}
