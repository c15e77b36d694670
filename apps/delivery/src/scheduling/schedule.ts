import { Pace } from './pace.js';
import { followersOf, Prefetch, QUICK_MS } from './prefetch.js';
import { RateLimit } from './rate-limit.js';
import { slotsFor, type Holder, type Slots } from './slots.js';
import type { Answer, Claim, ClaimRequest, Limits, Request } from './types.js';
import { Window } from './window.js';

/** A request that has been open for this long makes its subscription a slow one. */
export const SLOW_MS = 1000;
/** Time for a disabling to come back through the directory, or for a fault of ours to pass. */
const PAUSE_MS = 2000;
/** How soon one that found no slot is looked at again. Slots also free up as requests age. */
export const RECHECK_MS = 100;

/** How many to claim now; or when to look again; or nothing, if only one of its own events can change that. */
type Next = Pick<ClaimRequest, 'count' | 'most'> | { at: number } | undefined;

/** What a process keeps in memory for one subscription that has work. The deliveries themselves stay in the queue. */
export class Schedule<C extends Claim> implements Holder {
  /** At most this many deliveries have become due since the last claim. Infinity when unknown. */
  maybeDue = 0;
  /** None of those is due before this time. While a claim is under way, it covers only news since. */
  cursor = 0;
  /** Set while there may be deliveries to give up: those queued before this time. */
  expiredBefore: number | undefined;

  lastActiveAt = 0;
  lastQueuedAt = 0;

  slots = 0;
  slotsEach = 1;
  readonly prefetch = new Prefetch<C>();
  /** Oldest first. */
  readonly open = new Set<Request<C>>();
  readonly #rateLimit = new RateLimit();
  #window = new Window();
  /** Only once its receiver has asked for a wait. */
  #pace: Pace | undefined;
  #grantedSlots = 0;
  #pausedUntil = 0;
  #isStruggling = false;
  /** Nothing is claimed while a batch is being filled, or two would split what fits in one. */
  #filling: Request<C> | undefined;

  constructor(
    readonly subscription: string,
    readonly tenant: string,
  ) {}

  /** Of those that have not left. */
  get oldestClaimAt(): number {
    let oldest = Infinity;
    for (const { claimedAt } of this.prefetch.claims) oldest = Math.min(oldest, claimedAt);
    if (this.prefetch.followers > 0)
      for (const { claim } of this.open) oldest = Math.min(oldest, claim.next?.claimedAt ?? Infinity);
    return oldest;
  }

  /** Judged by its open requests too, since a receiver that has fallen silent gives no answer to judge by. */
  isSlow(now: number): boolean {
    const [oldest] = this.open;
    return this.#isStruggling || (oldest !== undefined && now - oldest.startedAt > SLOW_MS);
  }

  /** Slow or failing, and with more waiting than its next round of requests can take. */
  isBackedUp(now: number): boolean {
    return this.maybeDue > this.#window.size && (this.isSlow(now) || this.#window.nextProbeAt > 0);
  }

  isPaused(now: number): boolean {
    return now < this.#pausedUntil;
  }

  isPaced(now: number): boolean {
    return this.#pace?.isOn(now) ?? false;
  }

  /** Its receiver has asked for a wait, in answer to a request that left at `startedAt`. */
  defer(startedAt: number, notBefore: number, now: number): void {
    this.#isStruggling = true;
    if ((this.#pace ??= new Pace()).refused(startedAt, notBefore, now)) this.#window.size = 1;
  }

  pause(now: number): void {
    this.#pausedUntil = now + PAUSE_MS;
  }

  /** Its owner has changed it or asked for a retry, so what held it back may be mended. */
  resume(): void {
    this.#pausedUntil = 0;
    this.#pace = undefined;
    if (this.#window.nextProbeAt > 0) this.#window = new Window();
  }

  next(limits: Limits, slots: Slots, now: number): Next {
    const { prefetch } = this;
    if (!limits.canSend || this.#filling || prefetch.isStocked(now)) return undefined;
    if (limits.batchBytes !== null) this.slotsEach = Math.max(this.slotsEach, slotsFor(limits.batchBytes));
    const room = this.#room(limits);
    const ahead = this.#mayPrefetch(limits, now) && slots.spare(this) > 0 ? prefetch.size(now) : 0;
    if (room + ahead === 0) return undefined;
    const at = this.#heldUntil();
    if (now < at) return { at };
    const rate = this.#rate(limits, now);
    const allowance = this.#rateLimit.allowance(rate, now);
    if (allowance < 1) return { at: now + Math.ceil(((1 - allowance) * 1000) / rate!) };
    // One more than expected: getting it shows that there are due deliveries which we had not heard of.
    const most = limits.batchBytes === null ? this.maybeDue + 1 : 1;
    const held = prefetch.claims.length;
    const granted = slots.grant(this, Math.min(room, Math.floor(allowance), most + held));
    this.#grantedSlots = this.slots + granted * this.slotsEach;

    // Followers take no slots, so they keep no other key from one.
    const space = granted + Math.max(0, ahead - prefetch.followers) - held;
    const count = Math.min(most, space);
    if (count <= 0) return { at: now + RECHECK_MS };
    return ahead > 0 && !limits.coalesces ? { count, most: space } : { count };
  }

  /** `expected` were thought due when the request was made. */
  claimed(claims: C[], { count, from }: ClaimRequest, expected: number): void {
    const all = claims.flatMap((claim) => [claim, ...followersOf(claim)]);
    if (claims.length === count) this.maybeDue += count > expected ? Infinity : expected - count;

    this.cursor = Math.min(this.cursor, Math.max(from, ...claims.map(({ dueAt }) => dueAt)));

    if (all.length > 0) this.slotsEach = slotsFor(Math.max(...all.map(({ bytes }) => bytes)));
    for (const claim of claims) this.prefetch.add(claim);
  }

  /** Whether nothing waits for this claim's result to be stored, so that it can ride with a later commit. */
  canGather(claim: C, now: number): boolean {
    if (claim.next || this.prefetch.isStocked(now)) return true;
    return !!claim.isLast && this.maybeDue === 0 && this.lastQueuedAt < claim.claimedAt;
  }

  /** Starts the request for its oldest claim, if its limits and its slots allow one. */
  start(limits: Limits, now: number): Request<C> | undefined {
    const [claim] = this.prefetch.claims;
    if (!claim || this.#filling || this.#room(limits) === 0) return undefined;
    // Batches have been turned on since, and one would claim its key's followers again.
    if (limits.batchBytes !== null && (claim.next ?? claim.isFollower)) return undefined;
    if (now < this.#heldUntil()) return undefined;

    const rate = this.#rate(limits, now);
    const slots = slotsFor(Math.max(claim.bytes, limits.batchBytes ?? 0));
    if (this.slots + slots > this.#grantedSlots || this.#rateLimit.allowance(rate, now) < 1) return undefined;
    this.prefetch.claims.shift();
    this.#rateLimit.spend(rate, now);
    const request = { claim, isBatch: limits.batchBytes !== null, startedAt: now, slots };
    this.open.add(request);
    this.slots += slots;
    if (request.isBatch) this.#filling = request;
    return request;
  }

  /** Gives back the slots that the batch turned out not to need. */
  filled(request: Request<C>, bytes: number): void {
    const slots = Math.min(request.slots, slotsFor(bytes));
    this.slots -= request.slots - slots;
    this.#grantedSlots -= request.slots - slots;
    request.slots = slots;
    this.#filling = undefined;
    this.maybeDue = Infinity;
  }

  ended(request: Request<C>, answer: Answer, limits: Limits | undefined, now: number): void {
    if (this.#filling === request) this.filled(request, 0);
    this.open.delete(request);
    this.slots -= request.slots;
    this.lastActiveAt = now;
    if (answer === 'unsent' || !limits) return this.#rateLimit.refund();
    if (typeof answer === 'object') return this.defer(request.startedAt, answer.notBefore, now);
    // Whatever it made of the request, the receiver had room for it.
    if (answer !== 'overloaded') this.#pace?.taken(request.startedAt);
    const ms = now - request.startedAt;
    this.#isStruggling = answer === 'overloaded' || ms > SLOW_MS;
    if (answer === 'succeeded' && ms < QUICK_MS) this.prefetch.countQuickSuccess(now);
    this.#window.learn(answer, request.startedAt, limits.maxInFlight, now);
  }

  #heldUntil(): number {
    return Math.max(this.#pausedUntil, this.#window.nextProbeAt, this.#pace?.pausedUntil ?? 0);
  }

  #rate({ rateLimit }: Limits, now: number): number | null {
    const found = this.#pace?.rate(now) ?? null;
    return found === null ? rateLimit : Math.min(found, rateLimit ?? Infinity);
  }

  #room({ maxInFlight, isPulled }: Limits): number {
    return Math.max(0, (isPulled ? maxInFlight : Math.min(this.#window.size, maxInFlight)) - this.open.size);
  }

  /** Not where requests are spaced out, filled from the queue, or large: the claims would only wait. */
  #mayPrefetch({ rateLimit, batchBytes, isPulled }: Limits, now: number): boolean {
    const isSpaced = isPulled === true || rateLimit !== null || this.isPaced(now);
    return !isSpaced && batchBytes === null && this.slotsEach <= 4 && !this.isSlow(now);
  }
}
