import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { isPulled } from '#destinations';
import { Directory, type Subscription } from '#directory';
import { Database } from '#postgres';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { clock, firstIdAt } from '#values';
import { Inbox } from '../intake/inbox.js';
import { Ownership } from '../intake/ownership.js';
import { pastAge } from '../queue/claim.js';
import { WITH_HEADS } from '../queue/sql.js';
import { Scheduler } from '../scheduling/scheduler.js';
import { termsIn } from '../terms.js';

/** Under an old snapshot it walks every ended row. A sweep that is slow is therefore made less often. */
const SLOW_MS = 250;
const REST_FACTOR = 20;
const LONGEST_REST_MS = 60_000;

interface Backlog {
  subscription: string;
  oldest: string;
  /** Of the first delivery that could be claimed. */
  due_at: Date | null;
  woken_activation: number | null;
}

interface Aged {
  subscription: string;
  before: number;
}

const BACKLOGS = `${WITH_HEADS}
  SELECT subscription_id AS subscription, id AS oldest,
    (SELECT woken_activation FROM delivery.health h WHERE h.subscription_id = heads.subscription_id),
    (SELECT due_at FROM delivery.queue q
     WHERE q.lane = heads.lane AND q.due_at <= $1 AND (q.claim IS NULL OR q.claim_until < $1)
     ORDER BY q.due_at, q.seq LIMIT 1)
  FROM heads`;

const PAST_AGE = `
  SELECT s.subscription, s.before FROM unnest($1::text[], $2::text[], $3::float8[]) s(subscription, floor, before),
    LATERAL (${pastAge('s.subscription', 's.floor', 's.before')} LIMIT 1) found`;

/**
 * Tells the scheduler of work that no result announces. Tickets and changes say so themselves. The rest is looked for: what a
 * new owner inherits, retries whose ticket was lost, claims of a process that died, and deliveries that are to be given up.
 */
@Injectable()
export class Sweep extends EventEmitter<{
  reactivated: [Subscription];
  unpulled: [Subscription, dueAt: number];
}> {
  readonly chore: Chore;
  #restsUntil = 0;

  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler,
    private readonly directory: Directory,
    inbox: Inbox,
    settings: Settings,
    chores: Chores,
  ) {
    super();
    this.chore = chores.add('Sweeping the queue', settings.sweepInterval, () => this.#sweep());
    // A handover's ticket names no attempt, and is for deliveries that may have been due for long.
    inbox.on('ticket', ({ subscription, dueAt, attempt }) =>
      scheduler.dueAt(subscription, dueAt, clock.now(), attempt > 0 ? dueAt : 0),
    );
    ownership.on('gained', (pauses) => {
      for (const { subscription, until } of pauses)
        scheduler.deferred(subscription, until.getTime(), clock.now());
      this.#restsUntil = 0;
      this.chore.wake();
    });
    directory.on('replaced', () => this.chore.wake());
    directory.on('changed', (kind, id) => {
      if (kind === 'tenant') this.#noticeTenant(id);
      if (kind !== 'subscription' || !ownership.owns(id)) return;
      // A subscription that nothing has changed since its creation has no deliveries that wait for this news.
      const subscription = directory.snapshot.subscription(id);
      if (subscription && subscription.updatedAt === subscription.createdAt) return;
      if (subscription) this.emit('reactivated', subscription);
      if (subscription?.enabled) scheduler.changed(id);
      else scheduler.dueAt(id, 0, clock.now());
    });
  }

  /** While a tenant is disabled, its deliveries wait unwatched. */
  #noticeTenant(id: string): void {
    const { snapshot } = this.directory;
    if (!snapshot.tenant(id)?.enabled) return;
    this.#restsUntil = 0;
    if (snapshot.subscriptionsOf(id).length > 0) this.chore.wake();
  }

  async #sweep(): Promise<void> {
    const now = clock.now();
    const startedAt = performance.now();
    if (!this.ownership.holdsAny || startedAt < this.#restsUntil) return;
    this.#restsUntil = Infinity;
    const backlogs = await this.database.rows<Backlog>(BACKLOGS, [new Date(now)]).catch((error: unknown) => {
      this.#restsUntil = 0;
      throw error;
    });
    const tookMs = performance.now() - startedAt;
    // Unless a partition was gained meanwhile.
    this.#restsUntil &&= tookMs < SLOW_MS ? 0 : startedAt + Math.min(REST_FACTOR * tookMs, LONGEST_REST_MS);
    const ours = backlogs.filter(({ subscription }) => this.ownership.owns(subscription));
    if (ours.length === 0) return;
    // Only after catching up does an unknown subscription mean a deleted one.
    const directory = await this.directory.catchUp();
    const aged: Aged[] = [];
    for (const { subscription: id, oldest, due_at: dueAt, woken_activation: woken } of ours) {
      const subscription = directory.subscription(id);
      if (dueAt || !subscription) this.scheduler.dueAt(id, dueAt?.getTime() ?? 0, now);
      if (!subscription) continue;
      if (dueAt && isPulled(subscription)) this.emit('unpulled', subscription, dueAt.getTime());
      if (woken !== null && woken < subscription.activation) this.emit('reactivated', subscription);
      const before = now - termsIn(directory, subscription).maxAgeMs;
      if (oldest < firstIdAt(before)) aged.push({ subscription: id, before });
    }
    if (aged.length > 0) await this.#giveUpOld(aged);
  }

  /** An old id may be a replay's, so it only shows where to look. */
  async #giveUpOld(aged: Aged[]): Promise<void> {
    const times = aged.map(({ before }) => before);
    const values = [aged.map(({ subscription }) => subscription), times.map(firstIdAt), times];
    for (const { subscription, before } of await this.database.rows<Aged>(PAST_AGE, values))
      this.scheduler.pastAge(subscription, before);
  }
}
