import type { DeadReason } from '#contracts';
import type { Subscription } from '#directory';
import { clock } from '#values';
import type { Claimed } from '../queue/claim.js';
import type { Member } from '../queue/fill-batch.js';
import type { DeadLetterMessage, OutboxMessage } from '../queue/outbox-messages.js';
import { resultFor, type Result } from '../queue/record-results.js';
import { termsOf } from '../terms.js';
import { storedForm } from './forms.js';
import { judge, type Circumstances } from './judge.js';
import type { Outcome } from './outcome.js';

/** One request that has ended. A batch's deliveries share its jitter, so they come due together. */
export interface Sent extends Circumstances {
  subscription: Subscription;
  outcome: Outcome;
}

function deadLetter(
  { tenant, subscription, id, eventId }: Claimed,
  reason: DeadReason,
  attemptCount: number,
): DeadLetterMessage {
  return { kind: 'dead', tenant, subscription, delivery: id, eventId, reason, attemptCount, at: clock.now() };
}

/** Somebody chose these, so they get no dead letter. */
export const WANTED_ENDINGS: DeadReason[] = [
  'subscription_deleted',
  'cancelled',
  'superseded',
  'not_in_plan',
];

export function givenUp(claim: Claimed, reason: DeadReason): Result {
  const outbox = WANTED_ENDINGS.includes(reason) ? [] : [deadLetter(claim, reason, claim.attemptCount)];
  return Object.assign(resultFor(claim), { ending: reason, outbox });
}

export function asksForNoMore({ outcome: { attempt, dialect, asks }, outdated }: Sent): boolean {
  if (outdated) return false;
  return (
    asks === 'disable' || (attempt.ok === false && dialect.disablingStatuses.includes(attempt.status ?? 0))
  );
}

/** What the request means for one of its deliveries. */
export function attempted(claim: Claimed & Partial<Member>, sent: Sent): Result {
  const { subscription: sentFor, outcome, outdated } = sent;
  const { attempt, dialect } = outcome;
  const { id: subscription, tenant, activation } = sentFor;
  const verdict = judge(claim, outcome, termsOf(sentFor, dialect), sent);
  const result = resultFor(claim);
  Object.assign(result, attempt, verdict, { dialect: storedForm(sentFor, dialect), activation, outdated });
  if (asksForNoMore(sent)) {
    const answer = outcome.asks === 'disable' ? '"webhook-delivery: disable"' : attempt.status;
    const reason = `The receiver answered ${answer}, which asks for no more requests.`;
    result.outbox = [{ kind: 'disable', tenant, subscription, activation, reason, at: attempt.at }];
  }
  if (attempt.ok) return result;

  const number = claim.attemptCount + 1;
  const outbox: OutboxMessage[] = (result.outbox ??= []);
  if (verdict.ending) outbox.push(deadLetter(claim, verdict.ending as DeadReason, number));
  // One that rode behind another of its key gets no time of its own: it goes when that one does, or has ended.
  else if (claim.follows) result.dueAt = undefined;
  else
    outbox.push({
      kind: 'ticket',
      tenant,
      subscription,
      delivery: claim.id,
      attempt: number + 1,
      dueAt: verdict.dueAt!,
    });
  return result;
}
