import { randomUUID } from 'node:crypto';
import { setImmediate as nextTick } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { MINUTE } from '#durations';
import { Log } from '#logging';
import { pause } from '#loops';
import { Database, isDatabaseAway } from '#postgres';
import { Runtime } from '#runtime';
import { HealthMonitor } from '../health/monitor.js';
import { OutboxRelay } from '../outbox/relay.js';
import type { Claim } from '../queue/claim.js';
import type { Result } from '../queue/record-results.js';
import { takeTurn, type TurnAnswer } from '../queue/turn.js';
import { Batches } from './batches.js';
import { Courier, type Report } from './courier.js';
import { Intakes, type Intake, type Piece } from './intakes.js';
import { Lanes, type Ask } from './lanes.js';
import { Ownership } from './ownership.js';
import { Payloads } from './payloads.js';

const RETRY_MS = 500;
/** An outage is waited out. This many other failures in a minute end the process, so that somebody notices. */
const MOST_FAULTS = 6;
/** Longer than any claim lasts. */
const UNANSWERED_MS = 80_000;

/**
 * The process's one writer to the queue. Each turn stores the results and arrivals that gathered during
 * the last one, and claims what may go next: at once when idle, in ever larger groups when busy.
 */
@Injectable()
export class Dispatcher {
  #reports: Report[] = [];
  readonly #intakes = new Intakes();
  #unanswered: { token: string; at: number }[] = [];
  #faultTimes: number[] = [];
  #running = false;
  #stirred = false;
  #stopping = false;
  #abandoned = false;
  #timer: NodeJS.Timeout | undefined;
  readonly #alarms = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly lanes: Lanes,
    private readonly courier: Courier,
    private readonly payloads: Payloads,
    private readonly health: HealthMonitor,
    private readonly outbox: OutboxRelay,
    private readonly runtime: Runtime,
    private readonly log: Log,
    batches: Batches,
  ) {
    batches.on('filled', (subscription) => this.expectAt(subscription, 0));
    health.on('woken', (subscription) => this.expectAt(subscription, 0));
  }

  takeIn(intake: Intake): Promise<number[]> {
    this.stir();
    return this.#intakes.add(intake);
  }

  /** Looks for the subscription's due deliveries at that time. The rows say what is due, so a stale call finds nothing. */
  expectAt(subscription: string, time: number): void {
    const wait = time - Date.now();
    if (wait <= 0) {
      this.lanes.expect(subscription, Infinity);
      return this.stir();
    }
    const rounded = Math.ceil(time / 10) * 10;
    const alarm = `${subscription} ${rounded}`;
    if (this.#alarms.has(alarm)) return;
    this.#alarms.add(alarm);
    const ring = (): void => {
      this.#alarms.delete(alarm);
      this.expectAt(subscription, rounded);
    };
    setTimeout(ring, wait + rounded - time).unref();
  }

  /** Makes sure that a turn follows. */
  stir(): void {
    this.#stirred = true;
    if (!this.#running) void this.#run();
  }

  /** From now on nothing new is claimed. */
  beginStopping(): void {
    this.#stopping = true;
  }

  /** Waits for open requests, and then a while for their results to be stored. */
  async finish(patienceMs: number): Promise<void> {
    const deadline = Date.now() + patienceMs;
    while (!this.lanes.isIdle || (this.#running && Date.now() < deadline)) await pause(20);
    this.#abandoned = true;
    clearTimeout(this.#timer);
  }

  async #run(): Promise<void> {
    this.#running = true;
    let failing = false;
    while (this.#stirred && !this.#abandoned) {
      // Whatever else arrives in this pass of the event loop joins the same turn.
      await nextTick();
      this.#stirred = false;
      try {
        await this.#turn();
        if (failing) this.log.info('The delivery queue can be written again');
        failing = false;
      } catch (err) {
        if (!isDatabaseAway(err)) this.#countFault(err);
        if (!failing) this.log.warn({ err }, 'The delivery queue cannot be written; trying again');
        failing = this.#stirred = true;
        await pause(RETRY_MS);
      }
    }
    this.#running = false;
  }

  #countFault(error: unknown): void {
    const now = Date.now();
    this.#faultTimes = [...this.#faultTimes.filter((at) => now - at < MINUTE), now];
    if (this.#faultTimes.length >= MOST_FAULTS) this.runtime.fail(error);
  }

  async #turn(): Promise<void> {
    const now = Date.now();
    const reports = this.#reports;
    this.#reports = [];
    const pieces = this.#nextPieces(now);
    const completed = pieces.filter(({ isLast }) => isLast).map(({ intake }) => intake);
    const asks = this.#nextAsks(now);
    if (reports.length + pieces.length + asks.length === 0) return;

    const token = randomUUID();
    this.#unanswered = this.#unanswered.filter(({ at }) => now - at < UNANSWERED_MS);
    let answer: TurnAnswer;
    try {
      answer = await takeTurn(this.database, {
        owner: this.ownership.owner,
        token,
        unanswered: this.#unanswered.map((call) => call.token),
        now,
        touched: reports.map(({ lane }) => lane.partition),
        owned: [...pieces.map(({ intake }) => intake.partition), ...asks.map(({ lane }) => lane.partition)],
        results: reports.map((report) => this.#resultOf(report, now)),
        arrivals: pieces.flatMap(({ arrivals }) => arrivals),
        marks: completed.map(({ partition, marks }) => ({ partition, marks })),
        wants: asks.map(({ want }) => want),
      });
    } catch (error) {
      // It may have been committed all the same. Results and arrivals can be stored twice, and its claims taken back.
      if (asks.length > 0) this.#unanswered.push({ token, at: now });
      this.#reports = [...reports, ...this.#reports];
      this.#giveBack(pieces, asks, error);
      throw error;
    }

    this.#stirred = true;
    if (reports.some(({ result, lane }) => result.notes?.length || !this.ownership.holds(lane.partition)))
      this.outbox.chore.wake();
    for (const streak of answer.streaks ?? []) this.health.review(streak);
    if (answer.lost) {
      this.ownership.lose(answer.lost);
      return this.#giveBack(pieces, asks, new Error(`Partitions ${answer.lost.join()} have another owner`));
    }
    for (const { partition, marks } of completed) this.ownership.marksStored(partition, marks);
    this.#intakes.stored(pieces, answer.conflicts ?? []);
    this.#launch(asks, answer.claims ?? [], token);
  }

  #nextPieces(now: number): Piece[] {
    const pieces = this.#intakes.next();
    for (const { event, ref, owed } of pieces.flatMap(({ arrivals }) => arrivals)) {
      let soon = 0;
      for (const { subscription } of owed) {
        const lane = this.lanes.expect(subscription, 1);
        lane.weigh(event.data.length);
        if (!lane.isBackedUp(now)) soon++;
      }
      // What joins a slow receiver's backlog would only push out payloads that are about to be sent.
      this.payloads.keep(ref, event, soon);
    }
    return pieces;
  }

  #nextAsks(now: number): Ask[] {
    clearTimeout(this.#timer);
    if (this.#stopping) return [];
    const { asks, againInMs } = this.lanes.ask(now);
    if (againInMs < Infinity) this.#timer = setTimeout(() => this.stir(), againInMs);
    return asks;
  }

  /** A result may let another delivery go. If the partition has moved on meanwhile, its new owner is told. */
  #resultOf({ result, lane, frees }: Report, now: number): Result {
    if (!frees || (!this.#stopping && this.ownership.holds(lane.partition))) return result;
    const { tenant, id: delivery } = result;
    const ticket = {
      kind: 'ticket',
      tenant,
      subscription: lane.subscription,
      delivery,
      attempt: 0,
      dueAt: now,
    } as const;
    return { ...result, notes: [...(result.notes ?? []), ticket] };
  }

  #giveBack(pieces: Piece[], asks: Ask[], error: unknown): void {
    this.#intakes.failed(pieces, error);
    for (const ask of asks) this.lanes.answer(ask, undefined);
  }

  #launch(asks: Ask[], claims: Claim[], token: string): void {
    const counts = asks.map(() => 0);
    for (const claim of claims) {
      counts[claim.want]!++;
      const { lane, want } = asks[claim.want]!;
      void this.courier.carry(lane, want, claim, token, (report) => {
        this.#reports.push(report);
        if (report.frees) this.lanes.expect(lane.subscription, 1);
        this.stir();
      });
    }
    asks.forEach((ask, index) => this.lanes.answer(ask, counts[index]));
  }
}
