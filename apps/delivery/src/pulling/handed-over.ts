import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { Database, epochMs } from '#postgres';
import { clock } from '#values';
import { claimIn, receiptOf } from '../delivery-ids.js';
import { CLAIM_COLUMNS, type Claimed } from '../queue/claim.js';
import type { Result } from '../queue/record-results.js';
import { Writer } from '../queue/writer.js';
import type { Receipted } from '../queue/offers.js';
import { CLAIM_SLACK_MS, Scheduler } from '../scheduling/scheduler.js';
import { standingOf } from '../sending/details.js';
import { Dispatcher } from '../sending/dispatcher.js';
import { outcomeOfPull } from '../sending/outcome.js';
import { termsOf } from '../terms.js';

const CLAIMS = `
  SELECT to_json(c) AS claim FROM unnest($3::text[], $4::uuid[]) r(id, token), LATERAL (
    SELECT ${CLAIM_COLUMNS}, q.claim AS token, ${epochMs('q.claim_until')}::bigint AS until FROM delivery.queue q
    WHERE q.tenant = $1 AND q.id = r.id AND q.claim = r.token AND q.subscription_id = $2 LIMIT 1
  ) c`;

/** Takes consumers' answers to what a process handed out before it stopped, died or lost the subscription. */
@Injectable()
export class HandedOver {
  /** By tenant. One at a time, since one commit must not hold two results of one claim. */
  readonly #turns = new Map<string, Promise<unknown>>();

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly scheduler: Scheduler<Claimed, Result>,
    private readonly dispatcher: Dispatcher,
    private readonly writer: Writer,
  ) {}

  /** Gives the receipts that name no claim. */
  settle(subscription: Subscription, receipts: string[], what: Receipted): Promise<string[]> {
    const { tenant } = subscription;
    if (!receipts.some(claimIn)) return Promise.resolve(receipts);
    const settling = (this.#turns.get(tenant) ?? Promise.resolve()).then(() =>
      this.#settle(subscription, receipts, what),
    );
    const turn: Promise<unknown> = settling
      .catch(() => undefined)
      .then(() => this.#turns.get(tenant) === turn && this.#turns.delete(tenant));
    this.#turns.set(tenant, turn);
    return settling;
  }

  async #settle(subscription: Subscription, receipts: string[], what: Receipted): Promise<string[]> {
    const { id, tenant } = subscription;
    const open = new Set([...this.scheduler.openRequestsOf(id)].map(({ claim }) => claim.id));
    const named = receipts
      .flatMap((receipt) => claimIn(receipt) ?? [])
      .filter((claim) => !open.has(claim.id));
    await this.writer.caughtUp();
    const values = [tenant, id, named.map((claim) => claim.id), named.map(({ token }) => token)];
    const rows = await this.database.rows<{ claim: Claimed }>(CLAIMS, values);
    const dialect = this.directory.snapshot.dialectOf(subscription);
    const { timeoutMs } = termsOf(subscription, dialect);
    await Promise.all(
      rows.map(({ claim }) => {
        const claimedAt = Math.min(clock.now(), claim.until - timeoutMs - CLAIM_SLACK_MS);
        const outcome = outcomeOfPull(
          what,
          timeoutMs,
          dialect,
          claimedAt,
          standingOf(subscription, dialect).encoded,
        );
        return this.dispatcher.conclude({ ...claim, subscription: id, claimedAt }, subscription, outcome);
      }),
    );
    await this.writer.caughtUp();
    const found = new Set(rows.map(({ claim }) => receiptOf(claim)));
    return receipts.filter((receipt) => !found.has(receipt));
  }
}
