import { HOUR, MINUTE } from '#values';
import type { ClaimedDelivery } from '../queue/claim.js';
import type { Verdict } from '../queue/record-results.js';
import type { Terms } from '../terms.js';
import type { Outcome } from './outcome.js';

const JITTER = 0.1;
/** One that is told to wait more often than this stands back ever longer, so its attempts stay in the hundreds. */
const FREE_WAITS = 20;

export interface Circumstances {
  /** The subscription was enabled again or got a new URL while the request was open. */
  outdated?: boolean;
  /** From 0 up to 1. */
  random: number;
}

/**
 * What follows an attempt. One made before its scheduled time (woken, or asked for by a user) is an
 * extra: if it fails, the schedule goes on as if it had not been made. So it does if the receiver asks for a wait.
 */
export function judge(
  {
    step: stepsBefore,
    attemptCount,
    firstAttemptAt,
    scheduledAt: planned,
  }: Pick<ClaimedDelivery, 'step' | 'attemptCount' | 'firstAttemptAt' | 'scheduledAt'>,
  { attempt, notBefore, retryAt, asks }: Pick<Outcome, 'attempt' | 'notBefore' | 'retryAt' | 'asks'>,
  terms: Terms,
  { outdated, random }: Circumstances,
): Verdict {
  if (attempt.ok) return { ending: 'succeeded' };

  const endedAt = attempt.at + attempt.ms;
  if (attempt.ok === undefined) {
    const restMs = Math.min(HOUR, 100 * Math.max(0, attemptCount - stepsBefore - FREE_WAITS) ** 2);
    return { notBefore, dueAt: Math.max(notBefore!, endedAt + restMs) };
  }
  if (asks === 'abort-message' || terms.fatalStatuses.includes(attempt.status ?? 0))
    return { ending: 'refused_by_receiver' };
  const wait = (step: number, scheduledAt: number): Verdict => {
    // Its siblings were woken while it was in flight, so it gets its extra attempt now.
    const dueAt = outdated && terms.ordered ? endedAt : scheduledAt;
    return { step, scheduledAt, notBefore, dueAt: Math.max(dueAt, notBefore ?? 0) };
  };
  if (planned !== null && attempt.at < planned) return wait(stepsBefore, retryAt ?? planned);

  const step = stepsBefore + 1;
  const gap = terms.gapsMs[step - 1] ?? terms.gapsMs.at(-1);
  if (step >= terms.maxAttempts || gap === undefined) return { ending: 'attempts_exhausted' };
  // Counted from the first attempt, the last gap cannot repeat: that time has passed.
  const fromFirst = terms.gapsFrom === 'first' && step <= terms.gapsMs.length;
  const start = fromFirst ? (firstAttemptAt ?? attempt.at) : endedAt;
  return wait(step, retryAt ?? start + gap + Math.floor(random * Math.min(gap * JITTER, MINUTE)));
}
