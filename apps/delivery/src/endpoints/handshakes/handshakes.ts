import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { clock, SECOND } from '#values';
import { Ownership } from '../../intake/ownership.js';
import { Credentials } from '../../sending/credentials.js';
import { addHeaders, addUsual } from '../../sending/headers.js';
import { publicBase, requestOrigin } from '../../sending/identity.js';
import { storable } from '../../sending/outcome.js';
import { Receivers } from '../../sending/receivers.js';
import type { Reading } from './progress.js';
import { PROTOCOLS } from './protocols.js';
import { Rounds, type Round } from './rounds.js';

const TIMEOUT_MS = 30 * SECOND;
const TICK_MS = SECOND / 2;
const AFTER_FAULT_MS = 2 * SECOND;
/** A tenant gets a small share, so that its silent receivers do not hold up the others' handshakes. */
const OPEN_IN_ALL = 512;
const OPEN_A_TENANT = 32;

/** One round of a subscription that the directory shows as pending. */
interface Pending {
  subscription: Subscription;
  lookAt: number;
}

/**
 * Runs the handshakes of the subscriptions that this process owns. The directory says which are wanted and
 * PostgreSQL how far each is, so a try that a crash cut short is simply made again.
 */
@Injectable()
export class Handshakes {
  readonly chore: Chore;
  readonly #pending = new Map<string, Pending>();
  readonly #openByTenant = new Map<string, number>();
  #open = 0;

  constructor(
    private readonly directory: Directory,
    private readonly ownership: Ownership,
    private readonly rounds: Rounds,
    private readonly credentials: Credentials,
    private readonly receivers: Receivers,
    private readonly settings: Settings,
    private readonly log: Log,
    chores: Chores,
  ) {
    this.chore = chores.add('Starting handshakes', TICK_MS, (stopping) =>
      Promise.resolve(this.#startDue(stopping)),
    );
    this.#noticeAll();
    directory.on('replaced', () => this.#noticeAll());
    directory.on('changed', (kind, id) => kind === 'subscription' && this.#notice(id));
  }

  #noticeAll(): void {
    const { snapshot } = this.directory;
    for (const id of this.#pending.keys()) this.#notice(id);
    for (const tenant of snapshot.tenants())
      for (const { id } of snapshot.subscriptionsOf(tenant.id)) this.#notice(id);
  }

  #notice(id: string): void {
    const subscription = this.directory.snapshot.subscription(id);
    const known = this.#pending.get(id);
    if (subscription?.verification !== 'pending') this.#pending.delete(id);
    else if (known?.subscription.handshakeRound === subscription.handshakeRound)
      known.subscription = subscription;
    else {
      this.#pending.set(id, { subscription, lookAt: 0 });
      this.chore.wake();
    }
  }

  #startDue(stopping: AbortSignal): void {
    if (!this.directory.isFresh) return;
    const now = clock.now();
    for (const [id, pending] of this.#pending) {
      const { tenant } = pending.subscription;
      const hasRoom = this.#open < OPEN_IN_ALL && (this.#openByTenant.get(tenant) ?? 0) < OPEN_A_TENANT;
      if (pending.lookAt > now || !hasRoom || !this.ownership.owns(id)) continue;
      if (!this.directory.snapshot.tenant(tenant)?.enabled) continue;
      pending.lookAt = Infinity;
      this.#count(tenant, 1);
      void this.#step(pending, stopping)
        .catch((err: unknown) => {
          if (!stopping.aborted)
            this.log.warn({ err, subscription: id }, 'A handshake could not go on; trying again');
          return clock.now() + AFTER_FAULT_MS;
        })
        .then((lookAt) => {
          pending.lookAt = lookAt;
          this.#count(tenant, -1);
        });
    }
  }

  #count(tenant: string, change: number): void {
    this.#open += change;
    const open = (this.#openByTenant.get(tenant) ?? 0) + change;
    if (open === 0) this.#openByTenant.delete(tenant);
    else this.#openByTenant.set(tenant, open);
  }

  /** Does what is due, and tells when to look again. */
  async #step(pending: Pending, stopping: AbortSignal): Promise<number> {
    let round = await this.rounds.of(pending.subscription);
    if (!round || this.#pending.get(round.subscription) !== pending) return Infinity;
    if (round.dueAt <= clock.now()) {
      const news =
        round.stage === 'trying'
          ? await this.#ask(pending.subscription, round)
          : ({ kind: 'time_passed' } as const);
      // A request that our own stop cut short is no failure of the receiver's.
      stopping.throwIfAborted();
      round = await this.rounds.record(round.token, news);
    }
    return round?.stage === 'trying' || round?.stage === 'awaiting_link' ? round.dueAt : Infinity;
  }

  async #ask(subscription: Subscription, { token, tries }: Round): Promise<Reading> {
    const opened = this.credentials.of(subscription, clock.now());
    const { url } = opened;
    const dialect = this.directory.snapshot.dialectOf(subscription);
    if (url === null || dialect.handshake === 'none')
      throw new Error(`${subscription.id} has no handshake to make`);
    const link = `${publicBase(this.settings)}/v1/handshakes/${token}`;
    const origin = requestOrigin(this.settings);
    const challenge = PROTOCOLS[dialect.handshake]({
      ...opened,
      subscription,
      dialect,
      number: tries + 1,
      link,
      origin,
    });
    const { method, body } = challenge;
    const headers = addHeaders(addHeaders(addUsual({}, dialect), opened.headers), challenge.headers);
    const exchange = await this.receivers.call({ url, method, headers, body, timeoutMs: TIMEOUT_MS }, opened);
    if (exchange.kind === 'failed' && exchange.shortage) throw new Error(exchange.message);
    return exchange.kind === 'answered'
      ? challenge.read(exchange)
      : { kind: 'refused', reason: storable(exchange.message) };
  }
}
