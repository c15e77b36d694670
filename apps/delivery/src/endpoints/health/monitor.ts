import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Directory, type Subscription } from '#directory';
import { Database } from '#postgres';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { clock, HOUR, MINUTE } from '#values';
import { Ownership } from '../../intake/ownership.js';
import { raiseAbsence, raiseAlert } from '../../queue/alerts.js';
import type { Result, Streak } from '../../queue/record-results.js';
import { WAKE_BATCH, wakeRetries } from '../../queue/wake-retries.js';
import { Writer } from '../../queue/writer.js';
import { Outbox } from '../../recovery/outbox.js';
import { Sweep } from '../../recovery/sweep.js';
import { Scheduler } from '../../scheduling/scheduler.js';
import { termsIn } from '../../terms.js';
import { actionsFor } from './rules.js';

/** Work that is done in the order planned. Planning it again under the same name replaces it. */
class Agenda {
  private readonly chore: Chore;
  readonly #pending = new Map<string, () => Promise<void>>();

  constructor(name: string, chores: Chores) {
    this.chore = chores.add(name, HOUR, async () => {
      for (const [key, work] of this.#pending) {
        await work();
        if (this.#pending.get(key) === work) this.#pending.delete(key);
        else this.chore.wake();
      }
    });
  }

  plan(key: string, work: () => Promise<void>): void {
    this.#pending.set(key, work);
    this.chore.wake();
  }
}

/** An alert outlives an erasure, so it leaves out what may quote a payload: a script's message, or where a redirect led. */
function errorToTell(last: Result | undefined): string | undefined {
  return last?.error?.replace(/^(The transformation failed)\b.*| with Location: .*/s, '$1.');
}

/** Acts on what results show of a receiver: raises its alerts, has it disabled, wakes its retries. */
@Injectable()
export class HealthMonitor {
  /** Apart, since waking a long backlog must not delay anyone's alert. */
  readonly #alerts: Agenda;
  readonly #wakings: Agenda;
  /** Pull subscriptions whose wait has lately been looked into. */
  readonly #reviewed = new LRUCache<string, true>({ max: 100_000, ttl: MINUTE });

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly ownership: Ownership,
    private readonly outbox: Outbox,
    private readonly scheduler: Scheduler,
    private readonly settings: Settings,
    writer: Writer,
    sweep: Sweep,
    chores: Chores,
  ) {
    writer.on('streak', (streak, last) => this.#review(streak, last));
    sweep.on('reactivated', (subscription) => this.#reviewActivation(subscription));
    sweep.on('unpulled', (subscription, dueAt) => this.#reviewWait(subscription, dueAt));
    this.#alerts = new Agenda('Raising alerts', chores);
    this.#wakings = new Agenda('Waking retries', chores);
  }

  #review(streak: Streak, last: Result | undefined): void {
    const subscription = this.directory.snapshot.subscription(streak.subscription);
    if (!subscription?.enabled || subscription.activation !== streak.activation) return;
    const { id, tenant, activation } = subscription;
    const about = { tenant, subscription: id, activation };
    const raise = (alert: Parameters<typeof raiseAlert>[1]): void =>
      this.#alerts.plan(`${alert.kind} ${id}`, async () => {
        await raiseAlert(this.database, alert);
        this.outbox.wake();
      });
    for (const action of actionsFor(streak, termsIn(this.directory.snapshot, subscription), clock.now())) {
      const [{ failures, failingSince }, lastError] = [streak, errorToTell(last)];
      if (action.kind === 'disable') raise({ ...about, ...action, lastError });
      else if (action.kind === 'failing')
        raise({ ...about, kind: 'failing', failures, failingSince: failingSince!, lastError });
      else if (action.kind === 'recovered') raise({ ...about, kind: 'recovered' });
      else this.#wakings.plan(`recover ${id}`, () => this.#wakeRecovered(subscription));
    }
  }

  /** A consumer that is away makes no attempt fail, so only the age of what waits can tell. */
  #reviewWait(subscription: Subscription, waitingSince: number): void {
    const { id, tenant, activation } = subscription;
    const { snapshot } = this.directory;
    const patienceMs = Math.min(this.settings.pullAlertAfter, termsIn(snapshot, subscription).maxAgeMs / 2);
    const quietSince = clock.now() - patienceMs;
    if (waitingSince > quietSince || this.#reviewed.has(id) || !snapshot.isSending(subscription)) return;
    this.#reviewed.set(id, true, { ttl: Math.ceil(patienceMs / 10) });
    this.#alerts.plan(`absent ${id}`, async () => {
      await raiseAbsence(
        this.database,
        { kind: 'absent', tenant, subscription: id, activation, waitingSince },
        quietSince,
      );
      this.outbox.wake();
    });
  }

  /** Wakes waiting retries, once, if the subscription has been enabled again or got a new URL. */
  #reviewActivation(subscription: Subscription): void {
    const { id, activation } = subscription;
    this.#wakings.plan(`activate ${id}`, async () => {
      const behind = 'subscription_id = $1 AND woken_activation < $2';
      const rows = await this.database.rows(`SELECT FROM delivery.health WHERE ${behind}`, [id, activation]);
      if (rows.length === 0) return;
      await this.#wake(subscription, '0s');
      await this.database.change(`UPDATE delivery.health SET woken_activation = $2 WHERE ${behind}`, [
        id,
        activation,
      ]);
    });
  }

  async #wakeRecovered(subscription: Subscription): Promise<void> {
    const announced = 'subscription_id = $1 AND announced';
    if (
      (await this.database.rows(`SELECT FROM delivery.health WHERE ${announced}`, [subscription.id]))
        .length === 0
    )
      return;
    await this.#wake(subscription, '1m');
    await this.database.change(`UPDATE delivery.health SET announced = false WHERE ${announced}`, [
      subscription.id,
    ]);
  }

  /** Only where a waiting retry blocks its key. Elsewhere the schedule is kept as the dialect gives it. */
  async #wake(subscription: Subscription, rest: string): Promise<void> {
    if (!termsIn(this.directory.snapshot, subscription).ordered) return;
    const values = [this.ownership.placeOf(subscription.id), subscription.id, clock.date(), rest];
    for (
      let woken = WAKE_BATCH;
      woken === WAKE_BATCH;
      this.scheduler.dueAt(subscription.id, 0, clock.now())
    ) {
      woken = await this.database.call<number>(wakeRetries, values);
    }
    this.outbox.wake();
  }
}
