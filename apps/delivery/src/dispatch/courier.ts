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

type Findings = Omit<Result, 'tenant' | 'id' | 'token'>;

/** A request leaves only if it is sure to end this long before its claim lapses. */
const CLAIM_MARGIN_MS = 2000;
/** Time for a disabling to come back through the directory, or for a fault of ours to pass. */
const PAUSE_MS = 2000;
const GIVEN_BACK: Findings = {};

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

function givenUp(claim: Claim, lane: Lane, reason: DeadReason): Findings {
  return { ending: reason, notes: deadLetter(claim, lane, reason, claim.attemptCount) };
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
    const finish = (findings: Findings): void => {
      const frees = findings.ending ? claim.keyed : (findings.dueAt ?? 0) <= Date.now();
      report({ lane, frees, result: { tenant: claim.tenant, id: claim.id, token, ...findings } });
    };
    if (!subscription) return finish(givenUp(claim, lane, 'subscription_deleted'));
    const tooOld =
      Date.now() - claim.queuedAt >= termsOf(subscription, snapshot.dialectOf(subscription)).maxAgeMs;
    if (tooOld) return finish(givenUp(claim, lane, 'max_age_reached'));
    if (want.expiredBefore !== undefined) return finish(GIVEN_BACK);

    const flight = this.lanes.depart(lane, subscription, Date.now());
    let findings = GIVEN_BACK;
    let signal: Signal = 'none';
    try {
      const event = this.payloads.take(claim) ?? (await this.payloads.read(claim));
      // Looked up again: the read took time, and a frozen process wakes here with a claim that has lapsed.
      const current = this.#sendable(lane, want);
      if (!event) findings = givenUp(claim, lane, 'max_age_reached');
      else if (current) {
        lane.weigh(event.data.length);
        const outcome = await this.sender.send(current, event, claim.id, claim.attemptCount + 1);
        signal = outcome.overloaded ? 'overloaded' : 'answered';
        findings = this.#conclude(lane, current, claim, outcome);
      }
    } catch (err) {
      if (Date.now() >= lane.pausedUntil)
        this.log.error({ err, subscription: lane.subscription }, 'A delivery could not be prepared');
      lane.pausedUntil = Date.now() + PAUSE_MS;
    }
    this.lanes.land(lane, flight, signal, subscription, Date.now());
    finish(findings);
  }

  #sendable(lane: Lane, want: Want): Subscription | undefined {
    const { snapshot, isFresh } = this.directory;
    const subscription = snapshot.subscription(lane.subscription);
    if (!subscription || !isFresh || !canSend(subscription)) return undefined;
    const { timeoutMs } = termsOf(subscription, snapshot.dialectOf(subscription));
    return Date.now() + timeoutMs + CLAIM_MARGIN_MS <= want.until ? subscription : undefined;
  }

  #conclude(lane: Lane, sentFor: Subscription, claim: Claim, outcome: Outcome): Findings {
    const { attempt, dialect } = outcome;
    const { id: subscription, tenant, activation } = sentFor;
    const outdated =
      this.directory.snapshot.subscription(subscription)?.activation !== activation || undefined;
    const verdict = judge(claim, outcome, termsOf(sentFor, dialect), { outdated, random: Math.random() });
    const findings = { ...attempt, ...verdict, dialect: dialect.name, activation, outdated };
    if (attempt.ok) return findings;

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
    return { ...findings, notes };
  }
}
