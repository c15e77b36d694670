import { EventEmitter } from 'node:events';
import { DAY, HOUR, MINUTE } from '#values';
import { Alarms } from './alarms.js';
import { NextPlan } from './next-plan.js';
import { RECHECK_MS, Schedule, SLOW_MS } from './schedule.js';
import { Slots, slotsFor } from './slots.js';
import type { Answer, Claim, ClaimRequest, Plan, Report, Request, Result, Surroundings } from './types.js';

/** A claim outlasts its request's timeout by this much, for the request to leave and its result to be stored. */
export const CLAIM_SLACK_MS = 10_000;
/** These bound one commit, so that no subscription waits long for the next. A tenant leaves room for others. */
const CLAIMS_A_COMMIT = { all: 1536, tenant: 1024 };
/** What a subscription's request costs beyond its claims. It may open a connection, and its result has rows of its own. */
const CLAIMS_A_REQUEST = 16;
const EXPIRIES_A_COMMIT = 200;
/** The longest that a result waits for a commit while nothing waits for it. */
const GATHER_MS = 50;

type Commands<C> = {
  send: [Request<C>];
  /** A claim that takes no request: it is past its age, or its subscription is gone. */
  giveUp: [C];
  /** `planAt` has come nearer. */
  wake: [];
};

/**
 * Decides who may send what, and when. It does no I/O and reads no clock: events come in as calls, and commands go
 * out as events, whose listeners must not call back at once. One plan is committed at a time.
 */
export class Scheduler<C extends Claim = Claim, R extends Result = Result> extends EventEmitter<Commands<C>> {
  /** When `plan` must be called next, if nothing happens before. */
  planAt = Infinity;
  readonly #schedules = new Map<string, Schedule<C>>();
  /** Those that may have something to claim, the longest waiting first. */
  readonly #waiting = new Set<Schedule<C>>();
  readonly #busy = new Set<Schedule<C>>();
  readonly #alarms = new Alarms();
  readonly #nextPlan = new NextPlan<C, R>();
  /** For each request of the plan under way, how many deliveries were thought due. */
  #expected: number[] = [];
  #forgetAt = 0;
  #isStopping = false;

  constructor(private readonly world: Surroundings) {
    super();
  }

  get openRequests(): number {
    return [...this.#busy].reduce((sum, { open }) => sum + open.size, 0);
  }

  /** A delivery is about to be stored. Tells whether it is likely to be sent soon. */
  queued(subscription: string, bytes: number, now: number): boolean {
    const schedule = this.#expect(subscription, 1, now);
    schedule.lastQueuedAt = now;
    schedule.slotsEach = Math.max(schedule.slotsEach, slotsFor(bytes));
    return !schedule.isBackedUp(now);
  }

  /**
   * Some of its deliveries may be due at that time. The queue says which, so a stale call finds nothing.
   * `from` is the earliest due time that their rows may hold.
   */
  dueAt(subscription: string, time: number, now: number, from = time): void {
    if (time <= now) this.#expect(subscription, Infinity, from);
    // Tickets come just before their time. The sweep finds a delivery whose ticket came far too early.
    else if (time < now + HOUR) this.#alarms.set({ subscription, at: time, from });
    this.#planBy(time);
  }

  pastAge(subscription: string, queuedBefore: number): void {
    this.#expect(subscription, 0).expiredBefore = queuedBefore;
    this.#planBy(0);
  }

  /** Its owner has changed it, or made a delivery due at `from`. */
  changed(subscription: string, from = 0): void {
    this.#expect(subscription, Infinity, from).resume();
    this.#planBy(0);
  }

  /** A consumer has come for its deliveries. Of one that has not been at work lately, nothing is known. */
  pulled(subscription: string): void {
    if (this.#schedules.get(subscription)?.lastActiveAt) this.#expect(subscription, 0);
    else this.#expect(subscription, Infinity, 0);
    this.#planBy(0);
  }

  openRequestsOf(subscription: string): ReadonlySet<Request<C>> {
    return this.#schedules.get(subscription)?.open ?? new Set();
  }

  /** Its receiver asked an earlier owner for a wait. */
  deferred(subscription: string, notBefore: number, now: number): void {
    this.#scheduleOf(subscription).defer(now, notBefore, now);
  }

  /** Holds its requests back for a moment. Tells whether that is news. */
  pause(subscription: string, now: number): boolean {
    const schedule = this.#scheduleOf(subscription);
    const wasPaused = schedule.isPaused(now);
    schedule.pause(now);
    return !wasPaused;
  }

  filled(request: Request<C>, bytes: number): void {
    this.#expect(request.claim.subscription, 0).filled(request, bytes);
    this.#planBy(0);
  }

  /** `reports` has one for each of the request's deliveries. They are stored in one commit. */
  ended(request: Request<C>, answer: Answer, reports: Report<C, R>[], now: number): void {
    const schedule = this.#expect(request.claim.subscription, 0);
    schedule.ended(request, answer, this.world.limitsOf(schedule.subscription), now);
    if (schedule.open.size === 0) this.#busy.delete(schedule);
    if (reports[0]?.result?.ending) schedule.prefetch.goOn(request.claim);
    else this.#releaseFollowers(schedule, request.claim, now);
    for (const report of reports) this.report(report, now);
    this.#start(schedule, now);
    if (reports.length === 0) this.#planBy(0);
  }

  report(report: Report<C, R>, now: number): void {
    const { claim, result } = report;
    const canGather = this.#scheduleOf(claim.subscription).canGather(claim, now);
    const makesDue = result?.ending ? claim.keyed && !claim.next : (result?.dueAt ?? 0) <= now;
    // Neither it nor the next of its key can be due before it was queued.
    this.#expect(
      claim.subscription,
      makesDue ? 1 : 0,
      result?.dueAt ?? (makesDue ? claim.queuedAt : Infinity),
    );
    this.#nextPlan.report(report, canGather ? now + GATHER_MS : 0);
    this.#planBy(this.#nextPlan.dueAt);
  }

  /** From now on nothing is claimed, and what may be due is handed over. */
  stop(): void {
    this.#isStopping = true;
    this.#planBy(0);
  }

  /** Gives nothing if there is no need to commit. If there is one anyway, say so, and results ride along. */
  plan(token: string, now: number, isCommitting: boolean): Plan<C, R> | undefined {
    for (const alarm of this.#alarms.takeUntil(this.#isStopping ? Infinity : now)) {
      if (alarm.at > now) this.#nextPlan.handOver(alarm);
      else this.#expect(alarm.subscription, Infinity, alarm.from);
    }
    this.planAt = Math.min(this.#alarms.nextAt, this.#releaseStale(now));
    if (now >= this.#forgetAt) this.#forgetIdle(now);
    const requests = this.#requests(now);
    if (isCommitting || requests.length > 0 || now >= this.#nextPlan.dueAt)
      return this.#nextPlan.take(token, requests, now);
    this.planAt = Math.min(this.planAt, this.#nextPlan.dueAt);
    return undefined;
  }

  /** `claims` has a list for each request. Without it, a partition had another owner, and nothing was claimed. */
  committed({ requests }: Plan<C, R>, claims: C[][] | undefined, now: number): void {
    for (const [index, request] of requests.entries()) {
      const { subscription, count, expiredBefore } = request;
      const got = claims?.[index];
      const schedule = got ? this.#expect(subscription, 0) : this.#expect(subscription, Infinity, 0);
      if (expiredBefore !== undefined) {
        if (!got || got.length === count) schedule.expiredBefore ??= expiredBefore;
        for (const claim of got ?? []) this.emit('giveUp', claim);
      } else if (got) {
        schedule.claimed(got, request, this.#expected[index]!);
        this.#start(schedule, now);
      }
    }
    this.#planBy(0);
  }

  failed(plan: Plan<C, R>, now: number): void {
    this.#nextPlan.giveBack(plan);
    // Should the subscription move before its claims are taken back, its new owner has to wait for them to lapse.
    for (const { subscription, until } of plan.requests)
      this.#alarms.set({ subscription, at: until + 1, from: 0 });
    this.committed(plan, undefined, now);
  }

  #scheduleOf(subscription: string): Schedule<C> {
    let schedule = this.#schedules.get(subscription);
    if (schedule) return schedule;
    schedule = new Schedule(subscription, this.world.limitsOf(subscription)?.tenant ?? '');
    this.#schedules.set(subscription, schedule);
    return schedule;
  }

  /** Up to `count` more of its deliveries may be due, none of them before `from`. */
  #expect(subscription: string, count: number, from = Infinity): Schedule<C> {
    const schedule = this.#scheduleOf(subscription);
    schedule.maybeDue += count;
    schedule.cursor = Math.min(schedule.cursor, from);
    this.#waiting.add(schedule);
    return schedule;
  }

  #planBy(time: number): void {
    if (time >= this.planAt) return;
    this.planAt = time;
    this.emit('wake');
  }

  #start(schedule: Schedule<C>, now: number): void {
    const limits = this.#isStopping ? undefined : this.world.limitsOf(schedule.subscription);
    for (let request; limits && (request = schedule.start(limits, now));) {
      this.#busy.add(schedule);
      this.emit('send', request);
    }
    // Only the end of a request would start the next.
    if (schedule.open.size === 0) this.#release(schedule, now);
  }

  #release(schedule: Schedule<C>, now: number): void {
    for (const claim of schedule.prefetch.claims.splice(0)) {
      this.#releaseFollowers(schedule, claim, now);
      this.report({ claim }, now);
    }
  }

  #releaseFollowers({ prefetch }: Schedule<C>, ahead: C, now: number): void {
    for (const claim of prefetch.cutAfter(ahead)) this.report({ claim }, now);
  }

  /** A receiver that has fallen silent must not keep claims that would lapse. Gives when the next turn stale. */
  #releaseStale(now: number): number {
    let nextAt = Infinity;
    for (const schedule of this.#busy) {
      const staleAt = schedule.oldestClaimAt + SLOW_MS;
      if (staleAt <= now || this.#isStopping) {
        this.#release(schedule, now);
        for (const { claim } of schedule.open) this.#releaseFollowers(schedule, claim, now);
      } else nextAt = Math.min(nextAt, staleAt);
    }
    return nextAt;
  }

  /** Subscriptions take turns, each within its limits and its share of the slots. */
  #requests(now: number): ClaimRequest[] {
    const requests: ClaimRequest[] = [];
    this.#expected = [];
    let slots: Slots | undefined;
    let budget = CLAIMS_A_COMMIT.all;
    const spent = new Map<string, number>();
    for (const schedule of this.#waiting) {
      if (budget <= 0) break;
      const own = spent.get(schedule.tenant) ?? 0;
      if (own >= CLAIMS_A_COMMIT.tenant) continue;
      const next = this.#next(
        schedule,
        (slots ??= new Slots(this.world.slots, this.#busy, now, this.world.mostSlots)),
        now,
      );
      if (typeof next === 'number') {
        this.planAt = Math.min(this.planAt, next);
        continue;
      }
      this.#waiting.delete(schedule);
      if (!next) continue;
      requests.push(next);
      this.#expected.push(schedule.maybeDue);
      if (next.expiredBefore === undefined) [schedule.maybeDue, schedule.cursor] = [0, Infinity];
      else schedule.expiredBefore = undefined;
      const cost = (next.most ?? next.count) + CLAIMS_A_REQUEST;
      budget -= cost;
      spent.set(schedule.tenant, own + cost);
    }
    return requests;
  }

  /** A request; or when to look again; or nothing, if only one of its own events can give it something to do. */
  #next(schedule: Schedule<C>, slots: Slots, now: number): ClaimRequest | number | undefined {
    const { subscription, cursor: from } = schedule;
    if (schedule.maybeDue === 0 && schedule.expiredBefore === undefined) return undefined;
    schedule.lastActiveAt = now;
    if (this.#isStopping || !this.world.owns(subscription)) {
      if (schedule.maybeDue > 0) this.#nextPlan.handOver({ subscription, at: now });
      schedule.maybeDue = schedule.cursor = 0;
      return undefined;
    }
    if (!this.world.isInformed()) return now + RECHECK_MS;
    const limits = this.world.limitsOf(subscription);
    if (!limits) schedule.maybeDue = 0;
    const expiredBefore = limits ? schedule.expiredBefore : now + DAY;
    if (!limits || expiredBefore !== undefined)
      return { subscription, from, count: EXPIRIES_A_COMMIT, until: now + CLAIM_SLACK_MS, expiredBefore };
    const next = schedule.next(limits, slots, now);
    if (!next || 'at' in next) return next?.at;
    return { subscription, from, ...next, until: now + limits.timeoutMs + CLAIM_SLACK_MS };
  }

  /** Memory follows the subscriptions that have work, not those that exist. */
  #forgetIdle(now: number): void {
    this.#forgetAt = now + MINUTE;
    for (const schedule of this.#schedules.values()) {
      const isIdle = schedule.open.size === 0 && !this.#waiting.has(schedule) && !schedule.isPaced(now);
      if (isIdle && now - schedule.lastActiveAt > MINUTE) this.#schedules.delete(schedule.subscription);
    }
  }
}
