import { LRUCache } from 'lru-cache';
import { isPulled } from '#destinations';
import type { Subscription, Tenant } from '#directory';
import type { TrackedEvent } from '#events';
import { histogram, WAIT_SECONDS } from '#telemetry';
import type { Claimed } from '../queue/claim.js';
import type { Attempt } from '../queue/record-results.js';
import { QUICK_MS } from '../scheduling/prefetch.js';

const delay = histogram(
  'hookyard_first_attempt_delay_seconds',
  "From an event's time on Kafka to the start of a delivery's first attempt, without the waits that its receiver or its owner caused.",
  WAIT_SECONDS,
);

/** Tells our part of a delivery's wait from its receiver's. */
export class ServiceLevel {
  /** By subscription: until when its receiver has held deliveries up, by failing or by being slow. */
  readonly #heldUntil = new LRUCache<string, number>({ max: 100_000 });

  /**
   * The time until a delivery was queued is always ours. So is its time in the queue, unless its subscription is pulled or has a
   * rate limit, or was held up or changed meanwhile: the backlog from an outage of the receiver's is not our delay.
   */
  delayOf(
    claim: Pick<Claimed, 'queuedAt'>,
    publishedAt: number,
    startedAt: number,
    subscription: Subscription,
    tenant?: Tenant,
  ): number {
    const { queuedAt } = claim;
    const inQueue = startedAt - queuedAt;
    // The producer's clock may be ahead of ours.
    const untilQueued = Math.max(0, queuedAt - publishedAt);
    const isHeld =
      subscription.rateLimit !== null ||
      isPulled(subscription) ||
      queuedAt <= (this.#heldUntil.get(subscription.id) ?? 0);
    if (isHeld || inQueue <= 0) return untilQueued;
    const isChanged =
      inQueue > QUICK_MS &&
      [subscription, tenant].some((one) => one && Date.parse(one.updatedAt) >= queuedAt);
    return isChanged ? untilQueued : untilQueued + inQueue;
  }

  /** `dueAt` is when a delivery that failed is tried again. */
  ended(subscription: string, { at, ms, ok }: Attempt, isRetry: boolean, dueAt = 0): void {
    if (ok && ms < QUICK_MS && !isRetry) return;
    this.#heldUntil.set(subscription, Math.max(at + ms, dueAt, this.#heldUntil.get(subscription) ?? 0));
  }

  observe(
    claim: Claimed,
    { publishedAt }: TrackedEvent,
    attempt: Attempt,
    subscription: Subscription,
    tenant?: Tenant,
  ): void {
    // What a user has had queued again is as late as they chose.
    if (claim.attemptCount > 0 || claim.position !== null || !publishedAt) return;
    delay.observe(this.delayOf(claim, publishedAt, attempt.at, subscription, tenant) / 1000);
  }
}
