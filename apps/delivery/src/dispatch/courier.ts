import { Injectable } from '@nestjs/common';
import { canSend, Directory, type Subscription } from '#directory';
import { Log } from '#logging';
import type { DeadReason } from '#rpc';
import type { Note } from '../outbox/notes.js';
import type { Claim, Want } from '../queue/claim.js';
import type { Result } from '../queue/record-results.js';
import { judge } from '../retries/judge.js';
import { termsOf } from '../retries/terms.js';
import type { Outcome } from '../sending/outcome.js';
import { Sender } from '../sending/sender.js';
import type { Lane, Signal } from './lane.js';
import { Lanes } from './lanes.js';
import { Payloads } from './payloads.js';

export interface Report {
  lane: Lane;
  result: Result;
  /** Whether storing the result may make a delivery due at once. */
  frees: boolean;
}

/** A request leaves only if it is sure to end this long before its claim lapses. */
const CLAIM_MARGIN_MS = 2000;
/** Time for a disabling to come back through the directory, or for a fault of ours to pass. */
const PAUSE_MS = 2000;

function deadLetter(
  { tenant, id, eventId }: Claim,
  lane: Lane,
  reason: DeadReason,
  attemptCount: number,
): Note[] {
  if (reason === 'subscription_deleted') return [];
  return [
    {
      kind: 'dead',
      tenant,
      subscription: lane.subscription,
      delivery: id,
      eventId,
      reason,
      attemptCount,
      at: Date.now(),
    },
  ];
}

function giveUp(result: Result, claim: Claim, lane: Lane, reason: DeadReason): void {
  result.ending = reason;
  result.notes = deadLetter(claim, lane, reason, claim.attemptCount);
}

/** Takes one claimed delivery to its result: load, send, judge. */
@Injectable()
export class Courier {
  constructor(
    private readonly lanes: Lanes,
    private readonly payloads: Payloads,
    private readonly sender: Sender,
    private readonly directory: Directory,
    private readonly log: Log,
  ) {}

  /** Reports exactly once, and never rejects. The lane's slot is taken before this first yields. */
  async carry(
    lane: Lane,
    want: Want,
    claim: Claim,
    token: string,
    report: (report: Report) => void,
  ): Promise<void> {
    const { snapshot } = this.directory;
    const subscription = snapshot.subscription(lane.subscription);
    // Filled in place: spreading objects took a twentieth of the process's time.
    const result: Result = { tenant: claim.tenant, id: claim.id, token };
    if (!subscription) giveUp(result, claim, lane, 'subscription_deleted');
    else if (
      Date.now() - claim.queuedAt >=
      termsOf(subscription, snapshot.dialectOf(subscription)).maxAgeMs
    ) {
      giveUp(result, claim, lane, 'max_age_reached');
    } else if (want.expiredBefore === undefined) {
      const flight = this.lanes.depart(lane, subscription, Date.now());
      const signal = await this.#attempt(result, lane, want, claim);
      this.lanes.land(lane, flight, signal, subscription, Date.now());
    }
    report({ lane, result, frees: result.ending ? claim.keyed : (result.dueAt ?? 0) <= Date.now() });
  }

  /** If no request can leave, the result stays empty, which gives the claim back. */
  async #attempt(result: Result, lane: Lane, want: Want, claim: Claim): Promise<Signal> {
    try {
      const event = this.payloads.take(claim) ?? (await this.payloads.read(claim));
      if (!event) giveUp(result, claim, lane, 'max_age_reached');
      // Looked up again: the read took time, and a frozen process wakes here with a claim that has lapsed.
      const subscription = this.#sendable(lane, want);
      if (!event || !subscription) return 'none';
      lane.weigh(event.data.length);
      const outcome = await this.sender.send(subscription, event, claim.id, claim.attemptCount + 1);
      this.#conclude(result, lane, subscription, claim, outcome);
      return outcome.overloaded ? 'overloaded' : 'answered';
    } catch (err) {
      if (Date.now() >= lane.pausedUntil)
        this.log.error({ err, subscription: lane.subscription }, 'A delivery could not be prepared');
      lane.pausedUntil = Date.now() + PAUSE_MS;
      return 'none';
    }
  }

  #sendable(lane: Lane, want: Want): Subscription | undefined {
    const { snapshot, isFresh } = this.directory;
    const subscription = snapshot.subscription(lane.subscription);
    if (!subscription || !isFresh || !canSend(subscription)) return undefined;
    const { timeoutMs } = termsOf(subscription, snapshot.dialectOf(subscription));
    return Date.now() + timeoutMs + CLAIM_MARGIN_MS <= want.until ? subscription : undefined;
  }

  #conclude(result: Result, lane: Lane, sentFor: Subscription, claim: Claim, outcome: Outcome): void {
    const { attempt, dialect } = outcome;
    const { id: subscription, tenant, activation } = sentFor;
    const outdated =
      this.directory.snapshot.subscription(subscription)?.activation !== activation || undefined;
    const verdict = judge(claim, outcome, termsOf(sentFor, dialect), { outdated, random: Math.random() });
    Object.assign(result, attempt, verdict, { dialect: dialect.name, activation, outdated });
    if (attempt.ok) return;

    const attemptCount = claim.attemptCount + 1;
    const notes: Note[] = verdict.ending
      ? deadLetter(claim, lane, verdict.ending as DeadReason, attemptCount)
      : [
          {
            kind: 'ticket',
            tenant,
            subscription,
            delivery: claim.id,
            attempt: attemptCount + 1,
            dueAt: verdict.dueAt!,
          },
        ];
    if (!outdated && dialect.disablingStatuses.includes(attempt.status ?? 0)) {
      const reason = `The receiver answered ${attempt.status}, which asks for no more requests.`;
      notes.push({ kind: 'disable', tenant, subscription, activation, reason });
      lane.pausedUntil = Date.now() + PAUSE_MS;
    }
    result.notes = notes;
  }
}
