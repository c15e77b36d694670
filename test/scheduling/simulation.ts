import { Scheduler } from '../../apps/delivery/src/scheduling/scheduler.js';
import { slotsFor } from '../../apps/delivery/src/scheduling/slots.js';
import { Clock } from './clock.js';
import { QueueModel, type Row } from './queue-model.js';

export const PARTITIONS = 6;
const ATTEMPTS = 3;
/** For a ticket to come through the outbox and Kafka, or for Kafka to tell an old owner. */
const NEWS_MS = 150;

/** One delivery process: the real scheduler, with a writer and a sender in simulated time. */
class Process {
  readonly held = new Set<number>();
  readonly scheduler;
  readonly #openBySubscription = new Map<string, number>();
  #arrivals: Row[] = [];
  #slots = 0;
  #isCommitting = false;
  #timerAt = Infinity;

  constructor(readonly world: Simulation) {
    this.scheduler = new Scheduler({
      slots: world.slots,
      mostSlots: 4 * world.slots,
      owns: (id) => this.held.has(world.subscriptions.get(id).partition),
      limitsOf: (id) => world.subscriptions.get(id),
      isInformed: () => true,
    });
    this.scheduler.on('wake', () => this.#wake()).on('send', (request) => this.#send(request));
  }

  takeIn(row: Row) {
    this.#arrivals.push(row);
    this.#wake();
  }

  #wake() {
    const { clock } = this.world;
    const at = this.#arrivals.length > 0 ? clock.now : Math.max(clock.now, this.scheduler.planAt);
    if (this.#isCommitting || at >= this.#timerAt) return;
    this.#timerAt = at;
    clock.after(at - clock.now, () => {
      if (this.#timerAt !== at) return;
      this.#timerAt = Infinity;
      this.#commit();
    });
  }

  #commit() {
    const { world, scheduler } = this;
    const { clock, queue } = world;
    const [now, arrivals] = [clock.now, this.#arrivals.splice(0, 400)];
    this.#isCommitting = true;
    const done = () => {
      this.#isCommitting = false;
      this.#wake();
    };
    for (const { subscription, bytes } of arrivals) scheduler.queued(subscription, bytes, now);
    const plan = scheduler.plan(`token ${world.commits}`, now, arrivals.length > 0);
    if (!plan) return done();
    world.commits++;

    // One in two of the commits that fail has been made all the same.
    const fails = world.random() < world.lostAnswers;
    const isMade = !fails || world.random() < 0.5;
    const isOurs = [...plan.requests, ...arrivals].every((each) => world.ownerOf(each.subscription) === this);
    let claims;
    if (isMade) {
      for (const { claim, result } of plan.reports)
        if (queue.store(claim, result) && result?.dueAt)
          world.ticket(claim.subscription, result.dueAt, result.dueAt);
      for (const { subscription, at } of plan.handovers) world.ticket(subscription, at, 0);
    }
    if (isMade && isOurs) {
      for (const row of arrivals) queue.add(row, now);
      for (const row of [...arrivals, ...plan.reports.map(({ claim }) => claim.row)])
        if (world.subscriptions.get(row.subscription).coalesces && queue.supersede(row, now))
          world.ticket(row.subscription, 0, 0);
      claims = plan.requests.map((request) => queue.claim(request, plan, now));
    }
    clock.after(fails ? 200 : 1 + world.random() * 8, () => {
      if (!claims) for (const row of arrivals) world.ownerOf(row.subscription).takeIn(row);
      if (!isOurs && !fails) for (const at of this.held) if (world.owners[at] !== this) this.held.delete(at);
      if (fails) scheduler.failed(plan, clock.now);
      else scheduler.committed(plan, claims, clock.now);
      done();
    });
  }

  #send(request) {
    const { world } = this;
    const { clock, seen } = world;
    const { row, token } = request.claim;
    const subscription = world.subscriptions.get(row.subscription);
    const count = (change: number) => {
      const open = (this.#openBySubscription.get(row.subscription) ?? 0) + change;
      this.#openBySubscription.set(row.subscription, open);
      this.#slots += change * slotsFor(row.bytes);
      row.isOpen = change > 0;
      return open;
    };
    if (row.isOpen || row.token !== token || row.dueAt > clock.now) seen.faults.add('sent without its claim');

    if (world.queue.lineOf(row).find(({ isOver }) => !isOver) !== row) seen.faults.add('out of order');
    if (count(1) > subscription.maxInFlight) seen.faults.add('past maxInFlight');
    seen.mostSlots = Math.max(seen.mostSlots, this.#slots);
    subscription.sent.push({
      at: clock.now,
      by: this,
      waitedMs: row.attempts++ ? 0 : clock.now - row.publishedAt,
    });
    if (request.isBatch) clock.after(1, () => this.scheduler.filled(request, row.bytes));

    const [answer, ms] = subscription.receive(clock.now);
    clock.after(2 + ms, () => {
      count(-1);
      if (answer.notBefore) row.waits = (row.waits ?? 0) + 1;
      const isOver = answer === 'succeeded' || row.attempts - (row.waits ?? 0) >= ATTEMPTS;

      row.isOver = isOver;
      const result = isOver
        ? { ending: answer }
        : { dueAt: answer.notBefore ?? clock.now + 300 + Math.floor(world.random() * 3000) };
      this.scheduler.ended(request, answer, [{ claim: request.claim, result }], clock.now);
    });
  }
}

/** Processes, a queue and receivers. There is no sweep: a new owner looks at the queue once, and never again unasked. */
export class Simulation {
  readonly clock = new Clock();
  readonly queue = new QueueModel();
  readonly subscriptions = new Map();
  readonly seen = { faults: new Set<string>(), mostSlots: 0 };
  readonly owners: Process[] = [];
  readonly processes: Process[] = [];
  lostAnswers = 0;
  commits = 0;

  constructor(
    readonly random: () => number,
    readonly slots: number,
    processes: number,
  ) {
    for (let n = 0; n < processes; n++) this.processes.push(new Process(this));
    for (let partition = 0; partition < PARTITIONS; partition++) this.move(partition, partition % processes);
  }

  /** `receive` gives a request's answer, and how long that takes. */
  subscribe(tenant: string, receive, limits = {}) {
    const id = `s${this.subscriptions.size}`;
    const usual = { canSend: true, maxInFlight: 64, rateLimit: null, batchBytes: null, timeoutMs: 5000 };
    const partition = this.subscriptions.size % PARTITIONS;
    const subscription = { id, tenant, partition, receive, sent: [], ...usual, ...limits };
    this.subscriptions.set(id, subscription);
    return subscription;
  }

  publish({ id }, at: number, fields = {}) {
    const row = { subscription: id, bytes: 1000, publishedAt: at, attempts: 0, ...fields };
    this.clock.after(at, () => this.ownerOf(id).takeIn(row));
  }

  ownerOf(subscription: string) {
    return this.owners[this.subscriptions.get(subscription).partition];
  }

  ticket(subscription: string, at: number, from: number) {
    const { clock } = this;
    const delay = Math.max(NEWS_MS, at - clock.now - 900);
    clock.after(delay, () => this.ownerOf(subscription).scheduler.dueAt(subscription, at, clock.now, from));
  }

  /** The old owner hears of it late. */
  move(partition: number, to: number) {
    const [old, owner] = [this.owners[partition], this.processes[to]];
    this.owners[partition] = owner;
    owner.held.add(partition);
    this.clock.after(NEWS_MS, () => this.owners[partition] !== old && old?.held.delete(partition));
    for (const { id, partition: own } of this.subscriptions.values())
      if (own === partition && this.queue.due(id, this.clock.now).length > 0)
        owner.scheduler.dueAt(id, 0, this.clock.now);
  }

  /** Stops a process cleanly, and starts another in its place. */
  replace(index: number) {
    const old = this.processes[index];
    this.processes[index] = new Process(this);
    old.scheduler.stop();
    for (const [partition, owner] of this.owners.entries()) if (owner === old) this.move(partition, index);
  }
}
