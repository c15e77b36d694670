import { Injectable } from '@nestjs/common';
import { Database, epochMs, time } from '#postgres';
import { Chores } from '#runtime';
import { SECOND } from '#values';
import { COUNT_BITS } from '../delivery-ids.js';
import { Ownership } from '../intake/ownership.js';
import { laneOf } from './sql.js';

/** A subscription's bound is found anew after this many deliveries. */
const ARRIVALS_APART = 1000;
const MOST_HEADS = 5000;
const MOST_BOUNDS = 20_000;
/** For the results that an earlier owner stores by its own clock. */
const CLOCK_MARGIN_MS = 5 * SECOND;

/** The first row of each key is the only one with a due time, which is no earlier than the time when it was queued. */
const OLDEST = `
  SELECT s.subscription, heads.* FROM unnest($1::text[], $2::float8[]) s(subscription, since), LATERAL (
    SELECT count(*) AS count, (min(seq) FILTER (WHERE is_keyed) >> ${COUNT_BITS})::float8 AS time, ${epochMs('min(queued_at) FILTER (WHERE is_keyed)')} AS at
    FROM (
      SELECT seq, queued_at, order_key IS NOT NULL AS is_keyed FROM delivery.queue
      WHERE lane = ${laneOf('s.subscription')} AND due_at >= ${time('s.since')} ORDER BY due_at, seq LIMIT ${MOST_HEADS}
    ) found
  ) heads WHERE count < ${MOST_HEADS} AND time IS NOT NULL`;

/** No unfinished delivery with a key has a position before `time`, or was queued before `at`. */
interface Bound {
  time: number;
  at: number;
  arrivals: number;
  /** The earliest positions that have arrived since the last look at the queue, and between that and the one before. */
  lowest: [number, number];
}

/**
 * Intake asks whether a key has an unfinished delivery. While a backup holds a snapshot, that would walk the index
 * entries of all that the key has had since. So for each busy subscription, this knows where the search may stop.
 */
@Injectable()
export class SearchBounds {
  #bounds = new Map<string, Bound>();
  readonly #suspended = new Map<string, number>();

  constructor(
    private readonly database: Database,
    ownership: Ownership,
    chores: Chores,
  ) {
    chores.add("Finding subscriptions' oldest deliveries", 2 * SECOND, () => this.#raise());
    ownership.on('gained', () => (this.#bounds = new Map()));
  }

  /** For a delivery that is about to be queued, whose event was routed at that time. */
  boundOf(subscription: string, routedAt: number): number {
    if (this.#suspended.size > 0 && this.#suspended.has(subscription)) return 0;
    let bound = this.#bounds.get(subscription);
    if (!bound)
      this.#bounds.set(subscription, (bound = { time: 0, at: 0, arrivals: 0, lowest: [Infinity, 0] }));
    bound.arrivals++;
    bound.lowest[0] = Math.min(bound.lowest[0], routedAt);
    return (bound.time = Math.min(bound.time, routedAt));
  }

  /** While old deliveries are queued again, the subscription has no bound. Gives the function that ends that. */
  suspend(subscription: string): () => void {
    const count = (change: number): void => {
      const left = (this.#suspended.get(subscription) ?? 0) + change;
      if (left > 0) this.#suspended.set(subscription, left);
      else this.#suspended.delete(subscription);
    };
    this.#bounds.delete(subscription);
    count(1);
    return () => count(-1);
  }

  async #raise(): Promise<void> {
    if (this.#bounds.size > MOST_BOUNDS) this.#bounds = new Map();
    const busy = new Map([...this.#bounds].filter(([, { arrivals }]) => arrivals >= ARRIVALS_APART));
    if (busy.size === 0) return;
    const values = [[...busy.keys()], [...busy.values()].map(({ at }) => at - CLOCK_MARGIN_MS)];
    const found = await this.database.rows<Bound & { subscription: string }>(OLDEST, values);
    for (const { subscription, time, at } of found) {
      const bound = busy.get(subscription)!;
      // The look did not see those that were still being stored, and they may be from a router that is behind.
      Object.assign(bound, { time: Math.min(time, ...bound.lowest), at });
    }
    for (const bound of busy.values())
      Object.assign(bound, { arrivals: 0, lowest: [Infinity, bound.lowest[0]] });
  }
}
