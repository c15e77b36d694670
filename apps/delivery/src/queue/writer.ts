import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { setImmediate as nextTick } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { isDatabaseAway } from '#postgres';
import { Runtime } from '#runtime';
import { Log } from '#telemetry';
import { clock, MINUTE, pause } from '#values';
import { timeOfRef } from '../delivery-ids.js';
import { Arrivals, type Slice } from '../intake/arrivals.js';
import { Ownership } from '../intake/ownership.js';
import { isOutdatedCount } from '../intake/partition-locks.js';
import { advance, prune, type Watermarks } from '../intake/watermarks.js';
import { Scheduler } from '../scheduling/scheduler.js';
import type { Plan } from '../scheduling/types.js';
import type { Claimed, ClaimRow } from './claim.js';
import type { Commit, CommitAnswer } from './commit.js';
import { Payloads } from './payloads.js';
import { placedInRun, resultFor, type Result, type Streak } from './record-results.js';
import { SearchBounds } from './search-bounds.js';
import { SplitCommits } from './split-commits.js';

const RETRY_MS = 500;
/** An outage is waited out. This many failures that no row caused, in a minute, end the process, so that somebody notices. */
const MOST_FAULTS = 6;

/**
 * The process's one writer to the queue. Each commit stores the results and arrivals that gathered during
 * the last one, and claims what may go next: at once when idle, in ever larger groups when busy.
 */
@Injectable()
export class Writer extends EventEmitter<{
  outbox: [];
  streak: [Streak, last: Result | undefined];
  stored: [Commit];
}> {
  #faultTimes: number[] = [];
  #hasArrivals = false;
  #catchingUp: (() => void)[] = [];
  #isRunning = false;
  #isAbandoned = false;
  #timer: NodeJS.Timeout | undefined;
  #committing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly scheduler: Scheduler<Claimed, Result>,
    private readonly arrivals: Arrivals,
    private readonly commits: SplitCommits,
    private readonly ownership: Ownership,
    private readonly payloads: Payloads,
    private readonly bounds: SearchBounds,
    private readonly runtime: Runtime,
    private readonly log: Log,
  ) {
    super();
    scheduler.on('wake', () => this.#wake());
    arrivals.on('added', () => {
      this.#hasArrivals = true;
      this.#wake();
    });
  }

  /** Once the scheduler has stopped: waits for open requests, and then a while for their results to be stored. */
  async finish(patienceMs: number): Promise<void> {
    const deadline = clock.now() + patienceMs;
    const isStoring = (): boolean => this.#isRunning || this.scheduler.planAt < Infinity;
    while (this.scheduler.openRequests > 0 || (isStoring() && clock.now() < deadline)) await pause(20);
    this.#isAbandoned = true;
    clearTimeout(this.#timer);
  }

  /** Resolves once the commit that is under way, if any, has ended in some way. */
  async committed(): Promise<void> {
    await this.#committing.catch(() => undefined);
  }

  /** Resolves once all that the scheduler has been told is stored, and it has claimed what it could then. */
  caughtUp(): Promise<void> {
    return new Promise((resolve) => {
      this.#catchingUp.push(resolve);
      this.#wake();
    });
  }

  #wake(): void {
    if (this.#isRunning || this.#isAbandoned) return;
    clearTimeout(this.#timer);
    const waitMs = this.#hasArrivals || this.#catchingUp.length > 0 ? 0 : this.scheduler.planAt - clock.now();
    if (waitMs <= 0) void this.#run();
    else if (waitMs < Infinity) this.#timer = setTimeout(() => this.#wake(), waitMs);
  }

  async #run(): Promise<void> {
    this.#isRunning = true;
    let isFailing = false;
    do {
      // Whatever else arrives in this pass of the event loop joins the same commit.
      await nextTick();
      const waiting = this.#catchingUp.length;
      try {
        await (this.#committing = this.#commit());
        for (const resolve of this.#catchingUp.splice(0, waiting)) resolve();
        if (isFailing) this.log.info('The delivery queue can be written again');
        isFailing = false;
      } catch (err) {
        if (!isDatabaseAway(err)) this.#countFault(err);
        if (!isFailing) this.log.warn({ err }, 'The delivery queue cannot be written; trying again');
        isFailing = true;
        await pause(RETRY_MS);
      }
    } while (isFailing && !this.#isAbandoned);
    this.#isRunning = false;
    this.#wake();
  }

  #countFault(error: unknown): void {
    const now = clock.now();
    this.#faultTimes = [...this.#faultTimes.filter((at) => now - at < MINUTE), now];
    if (this.#faultTimes.length >= MOST_FAULTS) this.runtime.fail(error);
  }

  async #commit(): Promise<void> {
    const { scheduler, ownership } = this;
    const now = clock.now();
    this.#hasArrivals = false;
    const slices = this.#nextSlices(now);
    const plan = scheduler.plan(randomUUID(), now, slices.length > 0);
    if (!plan) return;
    const work = this.#workOf(plan, slices, now);
    let answer: CommitAnswer;
    try {
      answer = await this.commits.make(work);
    } catch (error) {
      if (isOutdatedCount(error)) ownership.doubt();
      this.arrivals.failed(slices, error);
      scheduler.failed(plan, clock.now());
      throw error;
    }

    const coalesces = work.arrivals.some(({ owed }) => owed.some((one) => one.coalesces));
    if (coalesces || work.outbox.length > 0 || work.results.some(({ outbox }) => outbox?.length))
      this.emit('outbox');
    for (const streak of answer.streaks ?? []) {
      const last = plan.reports.findLast(
        ({ claim, result }) => claim.subscription === streak.subscription && result?.ok === false,
      );
      this.emit('streak', streak, last?.result);
    }
    this.emit('stored', answer.lost ? { ...work, arrivals: [] } : work);
    if (answer.lost) {
      ownership.lose(answer.lost);
      this.arrivals.failed(slices, new Error(`Partitions ${answer.lost.join()} have another owner`));
      return scheduler.committed(plan, undefined, clock.now());
    }
    for (const { partition, watermarks } of work.watermarks)
      ownership.watermarksStored(partition, watermarks);
    this.arrivals.stored(slices, answer.conflicts ?? []);
    scheduler.committed(plan, this.#claimsOf(plan, answer.claims ?? []), clock.now());
  }

  #nextSlices(now: number): Slice[] {
    const slices = this.arrivals.next();
    for (const { event, ref, owed } of slices.flatMap(({ arrivals }) => arrivals)) {
      let soon = 0;
      const routedAt = timeOfRef(ref);
      for (const one of owed) {
        if (one.isSkipped) continue;
        if (one.ordered && event.key !== undefined)
          one.bound = this.bounds.boundOf(one.subscription, routedAt);
        if (this.scheduler.queued(one.subscription, event.data.length, now)) soon++;
      }
      // What joins a slow receiver's backlog would only push out payloads that are about to be sent.
      this.payloads.keep(ref, event, soon);
    }
    return slices;
  }

  #workOf(
    { token, unanswered, reports, requests, handovers }: Plan<Claimed, Result>,
    slices: Slice[],
    now: number,
  ): Commit {
    const partitionsOf = (some: { subscription: string }[]): number[] =>
      [...new Set(some.map(({ subscription }) => subscription))].map((id) => this.ownership.partitionOf(id));
    const arrivals = slices.flatMap((slice) => slice.arrivals);
    // What was routed before the topic grew may be owed to subscriptions that have moved.
    const { partitionCount } = this.ownership;
    const moved = arrivals.flatMap(({ partitions, owed }) => (partitions === partitionCount ? [] : owed));
    return {
      owner: this.ownership.owner,
      server: this.ownership.server,
      token,
      unanswered,
      now,
      partitionCount,
      touched: partitionsOf([...reports.map(({ claim }) => claim), ...moved]),
      owned: [...slices.map(({ batch }) => batch.partition), ...partitionsOf(requests)],
      results: reports.map(({ claim, result }) => placedInRun(result ?? resultFor(claim), claim)),
      arrivals,
      watermarks: this.#watermarksAfter(slices),
      claims: requests,
      outbox: handovers.map(({ subscription, at }) => {
        return { kind: 'ticket', tenant: '', subscription, delivery: '', attempt: 0, dueAt: at };
      }),
    };
  }

  /** They move with a batch's last slice, which spares a write in the other commits. */
  #watermarksAfter(slices: Slice[]): Commit['watermarks'] {
    const moved = new Map<number, Watermarks>();
    for (const { batch, arrivals } of slices) {
      const { partition } = batch;
      if (batch.stored + arrivals.length < batch.arrivals.length || !this.ownership.holds(partition))
        continue;
      const watermarks = moved.get(partition) ?? { ...this.ownership.watermarksOf(partition) };
      for (const arrival of batch.arrivals) advance(watermarks, arrival);
      const { isRepartitioning, partitionCount } = this.ownership;
      prune(watermarks, isRepartitioning ? undefined : partitionCount);
      moved.set(partition, watermarks);
    }
    return [...moved].map(([partition, watermarks]) => ({ partition, watermarks }));
  }

  #claimsOf({ token, requests }: Plan<Claimed, Result>, rows: ClaimRow[]): Claimed[][] {
    const claimedAt = clock.now();
    const claims = requests.map((): Claimed[] => []);
    let ahead: Claimed | undefined;
    for (const row of rows) {
      const { subscription, until, expiredBefore } = requests[row.request]!;
      const event = expiredBefore === undefined ? this.payloads.loadAhead(row) : undefined;

      const claim: Claimed = Object.assign(row, {
        subscription,
        token,
        until,
        claimedAt,
        event,
        next: undefined,
      });
      if (row.isFollower) ahead!.next = claim;
      else claims[row.request]!.push(claim);
      ahead = claim;
    }
    return claims;
  }
}
