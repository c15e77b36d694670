import { setImmediate as nextTurn } from 'node:timers/promises';
import type { IncomingRecord } from '#kafka';

/** More than this is no trickle, and shares the cost of one check anyway. */
const MOST_EVENTS = 4;
/** Kafka brings a record much sooner. Later, one with the same bytes is more likely another publish. */
const LASTS_MS = 100;

/**
 * A routing must know every change that was answered before its event was published. For what this process's gateway
 * publishes, the directory is checked while Kafka stores the event, and not after the fetch.
 */
export class EarlyCheck {
  #last?: { values: Buffer[]; until: number; hasPassed: Promise<boolean> };
  #isChecking = false;

  constructor(
    private readonly check: () => Promise<unknown>,
    private readonly now = (): number => performance.now(),
  ) {}

  begin(values: Buffer[]): void {
    if (this.#isChecking || values.length > MOST_EVENTS) return;
    this.#isChecking = true;
    // The producer writes on the next turn, and goes first.
    const hasPassed = nextTurn()
      .then(this.check)
      .then(
        () => true,
        () => false,
      )
      .finally(() => (this.#isChecking = false));
    this.#last = { values, until: this.now() + LASTS_MS, hasPassed };
  }

  /** Whether these records need no check of their own. */
  async covers(records: Pick<IncomingRecord, 'value'>[]): Promise<boolean> {
    const last = this.#last;
    if (!last || this.now() > last.until) return false;
    const unused = [...last.values];
    for (const { value } of records) {
      const place = unused.findIndex((own) => value?.equals(own));
      if (place < 0) return false;
      unused.splice(place, 1);
    }
    last.values = unused;
    return last.hasPassed;
  }
}
