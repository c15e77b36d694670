import { Injectable } from '@nestjs/common';
import { Services } from '#contracts';
import type { WebhookEvent } from '#events';
import { Chores } from '#runtime';
import { Settings } from '#settings';
import { SECOND } from '#values';
import { Denial, isOperator, takesType, type Caller, type ReplyHeaders } from '../access/caller.js';
import { pastQuota, showQuota } from './quota.js';

const REPORT_INTERVAL_MS = 200;

/** Each event puts its tenant 1/limit of a second in debt, and time pays the debt off. */
interface Account {
  paidOffAt: number;
  unreportedMs: number;
  unreportedSince: number;
}

/**
 * Holds tenants to their events a second without asking anyone first. Each gateway reports what it let
 * through and learns the debt that all have run up, so an excess between two reports is paid back after.
 */
@Injectable()
export class PublishLimit {
  readonly #accounts = new Map<string, Account>();

  constructor(
    private readonly services: Services,
    private readonly settings: Settings,
    chores: Chores,
  ) {
    chores.add('Sharing publish counts', REPORT_INTERVAL_MS, () => this.#report());
  }

  /** A tenant is held to its rate, and an operator key to its tenants and types. */
  admit(caller: Caller, events: WebhookEvent[], reply: ReplyHeaders): void {
    if (!isOperator(caller)) return this.#take(caller.tenant!.incarnation, events.length, reply);
    const { tenants } = caller;
    if (
      tenants &&
      !caller.tenant &&
      events.some(
        (event) => event.labels ?? (event.tenants ?? [event.tenant]).some((id) => !tenants.includes(id)),
      )
    )
      throw new Denial(
        caller,
        'wrong_tenant',
        'This key is narrowed to some tenants. Name only those, and use no labels.',
      );
    const other = caller.eventTypes && events.find(({ type }) => !takesType(caller, type));
    if (other)
      throw new Denial(
        caller,
        'key_narrowed',
        `This key may not publish ${JSON.stringify(other.type)}. It is narrowed to: ${caller.eventTypes!.join(', ')}.`,
      );
  }

  /** A request of more events than the limit passes when there is no debt, and is paid off afterwards. */
  #take(tenant: string, events: number, reply: ReplyHeaders): void {
    const limit = this.settings.publishRateLimit;
    const now = performance.now();
    let account = this.#accounts.get(tenant);
    if (!account)
      this.#accounts.set(tenant, (account = { paidOffAt: now, unreportedMs: 0, unreportedSince: now }));
    const debt = Math.max(0, account.paidOffAt - now);
    const cost = (events * SECOND) / limit;
    const wait = debt + Math.min(cost, SECOND) - SECOND;
    const owed = wait > 0 ? debt : debt + cost;
    const remaining = Math.max(0, Math.floor(((SECOND - owed) * limit) / SECOND));
    const quota = { name: 'events', limit, windowMs: SECOND, remaining, resetMs: wait > 0 ? wait : owed };
    if (wait > 0) throw pastQuota(reply, quota, 'a second for each tenant');
    showQuota(reply, quota);
    account.paidOffAt = now + owed;
    if (account.unreportedMs === 0) account.unreportedSince = now;
    account.unreportedMs += cost;
  }

  /** A report that fails is dropped: with the subscriptions service away, each gateway keeps the limit alone. */
  async #report(): Promise<void> {
    const now = performance.now();
    const spent = [];
    for (const [tenant, account] of this.#accounts) {
      if (account.unreportedMs === 0 && account.paidOffAt <= now) this.#accounts.delete(tenant);
      else spent.push({ tenant, costMs: account.unreportedMs, agoMs: now - account.unreportedSince });
      account.unreportedMs = 0;
    }
    if (spent.length === 0) return;
    for (const { tenant, debtMs } of await this.services.subscriptions('counters').spend({ spent })) {
      const account = this.#accounts.get(tenant)!;
      account.paidOffAt = Math.max(account.paidOffAt, now + debtMs + account.unreportedMs);
    }
  }
}
