import { randomUUID } from 'node:crypto';
import { setImmediate as nextTick } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Log } from '#logging';
import { pause } from '#loops';
import { Database } from '#postgres';
import { HealthMonitor } from '../health/monitor.js';
import type { Marks } from '../intake/marks.js';
import { OutboxRelay } from '../outbox/relay.js';
import type { Claim } from '../queue/claim.js';
import type { Result } from '../queue/record-results.js';
import type { Arrival } from '../queue/take-in.js';
import { takeTurn, type TurnAnswer } from '../queue/turn.js';
import { Batches } from './batches.js';
import { Courier, type Report } from './courier.js';
import { Lanes, type Ask } from './lanes.js';
import { Ownership } from './ownership.js';
import { Payloads } from './payloads.js';

export interface Intake {
  partition: number;
  arrivals: Arrival[];
  marks: Marks;
}

interface PendingIntake extends Intake {
  resolve(conflicts: number[]): void;
  reject(error: unknown): void;
}

const RETRY_MS = 500;
/** Longer than any claim lasts. */
const UNANSWERED_MS = 80_000;
const ARRIVALS_PER_TURN = 1000;

/**
 * The process's one writer to the queue. Each turn stores the results and arrivals that gathered during
 * the last one, and claims what may go next: at once when idle, in ever larger groups when busy.
 */
@Injectable()
export class Dispatcher {
  #reports: Report[] = [];
  readonly #intakes: PendingIntake[] = [];
  #unanswered: { token: string; at: number }[] = [];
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
    private readonly log: Log,
    batches: Batches,
  ) {
    batches.on('filled', (subscription) => this.expectAt(subscription, 0));
    health.on('woken', (subscription) => this.expectAt(subscription, 0));
  }

  /** Resolves once the arrivals are stored, with the places of those whose id is taken by other content. */
  takeIn(intake: Intake): Promise<number[]> {
    return new Promise((resolve, reject) => {
      this.#intakes.push({ ...intake, resolve, reject });
      this.stir();
    });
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
        if (!failing) this.log.warn({ err }, 'The delivery queue cannot be written; trying again');
        failing = this.#stirred = true;
        await pause(RETRY_MS);
      }
    }
    this.#running = false;
  }

  async #turn(): Promise<void> {
    const now = Date.now();
    const reports = this.#reports;
    this.#reports = [];
    const intakes = this.#nextIntakes();
    const asks = this.#nextAsks(now);
    if (reports.length + intakes.length + asks.length === 0) return;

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
        owned: [...new Set([...intakes, ...asks.map(({ lane }) => lane)].map(({ partition }) => partition))],
        results: reports.map((report) => this.#resultOf(report, now)),
        arrivals: intakes.flatMap(({ arrivals }) => arrivals),
        marks: intakes.map(({ partition, marks }) => ({ partition, marks })),
        wants: asks.map(({ want }) => want),
      });
    } catch (error) {
      // It may have been committed all the same. Results and arrivals can be stored twice, and its claims taken back.
      if (asks.length > 0) this.#unanswered.push({ token, at: now });
      this.#reports = [...reports, ...this.#reports];
      this.#giveBack(intakes, asks, error);
      throw error;
    }

    this.#stirred = true;
    if (reports.some(({ result, lane }) => result.notes?.length || !this.ownership.holds(lane.partition)))
      this.outbox.chore.wake();
    for (const streak of answer.streaks ?? []) this.health.review(streak);
    if (answer.lost) {
      this.ownership.lose(answer.lost);
      return this.#giveBack(intakes, asks, new Error(`Partitions ${answer.lost.join()} have another owner`));
    }
    this.#settle(intakes, answer.conflicts ?? []);
    this.#launch(asks, answer.claims ?? [], token);
  }

  #nextIntakes(): PendingIntake[] {
    let count = 0;
    const cut = this.#intakes.findIndex(
      ({ arrivals }, index) => (count += arrivals.length) > ARRIVALS_PER_TURN && index > 0,
    );
    const intakes = this.#intakes.splice(0, cut < 0 ? Infinity : cut);
    for (const { event, ref, owed } of intakes.flatMap(({ arrivals }) => arrivals)) {
      this.payloads.keep(ref, event, owed.length);
      for (const { subscription } of owed) this.lanes.expect(subscription, 1).weigh(event.data.length);
    }
    return intakes;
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

  #giveBack(intakes: PendingIntake[], asks: Ask[], error: unknown): void {
    for (const intake of intakes) intake.reject(error);
    for (const ask of asks) this.lanes.answer(ask, undefined);
  }

  #settle(intakes: PendingIntake[], conflicts: number[]): void {
    let start = 0;
    for (const intake of intakes) {
      const end = start + intake.arrivals.length;
      this.ownership.marksStored(intake.partition, intake.marks);
      intake.resolve(
        conflicts.filter((place) => place >= start && place < end).map((place) => place - start),
      );
      start = end;
    }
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
