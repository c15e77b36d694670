import type { Claim } from './types.js';

/** A subscription prefetches what it sent in this long, counting only requests that succeeded sooner. */
export const QUICK_MS = 100;

const MOST_CLAIMS = 512;

export function followersOf<C extends Claim>(claim: C): C[] {
  const followers: C[] = [];
  for (let one = claim.next; one; one = one.next) followers.push(one);
  return followers;
}

/**
 * The claims that a subscription with a quick receiver holds beyond its open requests. A request that ends is
 * replaced at once, so sending goes on while PostgreSQL works, and one commit can claim more than `maxInFlight`.
 */
export class Prefetch<C extends Claim> {
  /** Those that may leave, oldest first. */
  readonly claims: C[] = [];
  /** How many more wait in runs, behind these or behind open requests. */
  followers = 0;

  #periodStart = -Infinity;
  #inPeriod = 0;
  #inPeriodBefore = 0;

  add(claim: C): void {
    this.claims.push(claim);
    this.followers += followersOf(claim).length;
  }

  /** A delivery has ended, so the next of its run may leave. */
  goOn({ next }: C): void {
    if (!next) return;
    this.followers--;
    this.claims.unshift(next);
  }

  /** Ends its run with this claim, and gives those that were behind it. */
  cutAfter(claim: C): C[] {
    const followers = followersOf(claim);
    for (const one of [claim, ...followers]) one.next = undefined;
    this.followers -= followers.length;
    return followers;
  }

  countQuickSuccess(now: number): void {
    this.#roll(now);
    this.#inPeriod++;
  }

  /** How many it should hold when full. */
  size(now: number): number {
    this.#roll(now);
    return Math.min(MOST_CLAIMS, Math.max(this.#inPeriod, this.#inPeriodBefore));
  }

  /** It is refilled only below half, so that a commit's fixed cost is spread over many deliveries. */
  isStocked(now: number): boolean {
    return this.claims.length > 0 && this.claims.length + this.followers > this.size(now) / 2;
  }

  #roll(now: number): void {
    const age = now - this.#periodStart;
    if (age >= 0 && age < QUICK_MS) return;
    this.#inPeriodBefore = age < 2 * QUICK_MS ? this.#inPeriod : 0;
    this.#inPeriod = 0;
    this.#periodStart = now;
  }
}
