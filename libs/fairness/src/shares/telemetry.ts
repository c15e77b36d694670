import { LRUCache } from 'lru-cache';
import { counterBy, type Log } from '#telemetry';
import { MINUTE } from '#values';

const WORK = ['publishing', 'decoding', 'routing', 'sending', 'replaying', 'explaining'] as const;
export type Work = (typeof WORK)[number];

/** A busy machine makes any work look slow for a moment, and that is not worth a line. */
const WORTH_TELLING_MS = 100;

const deferredSeconds = counterBy(
  'hookyard_deferred_work_seconds_total',
  "Time spent on work that was over its tenant's share, and waited its turn.",
  'work',
  WORK,
);

/** Counts work that waited its turn, and names its tenant in the log at most once a minute. */
export class Overruns {
  readonly #recent = new LRUCache<string, { ms: number }>({ max: 10_000, ttl: MINUTE });

  constructor(private readonly log: Log) {}

  add(tenant: string, work: Work, ms: number): void {
    deferredSeconds.inc({ work }, ms / 1000);
    const key = `${work} ${tenant}`;
    let spent = this.#recent.get(key);
    if (!spent) this.#recent.set(key, (spent = { ms: 0 }));
    if (spent.ms < WORTH_TELLING_MS && spent.ms + ms >= WORTH_TELLING_MS)
      this.log.warn({ tenant, work }, "A tenant's work is over its share, and waits its turn");
    spent.ms += ms;
  }
}
