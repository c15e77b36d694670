import { retryPlan, type Dialect, type RetryPlan } from '#dialects';
import { millis } from '#values';
import type { OldSecret, Subscription } from './entries.js';

/** A subscription's choices, with its dialect's defaults filled in. */
export interface Policy {
  ordered: boolean;
  timeout: string;
  retry: RetryPlan;
  disableAfter: { failures: number; duration: string };
}

export function policyOf(subscription: Subscription, dialect: Dialect): Policy {
  return {
    ordered:
      subscription.coalesce || (subscription.ordered ?? (subscription.url === null || dialect.ordered)),
    timeout: subscription.timeout ?? dialect.timeout,
    retry: retryPlan(subscription.retry ?? {}, dialect.retry),
    disableAfter: { ...dialect.disableAfter, ...subscription.disableAfter },
  };
}

/** Whether requests may leave for it now. */
export function canSend({ enabled, verification }: Pick<Subscription, 'enabled' | 'verification'>): boolean {
  return enabled && (verification === 'none' || verification === 'verified');
}

/** Why `canSend` is false, in words for its owner. */
export function whyCannotSend(subscription: Subscription): string {
  return subscription.enabled
    ? "The subscription's URL has not passed its handshake."
    : 'The subscription is disabled. Enable it first.';
}

/** Whether a matching event that is routed at that time becomes a delivery for it. If not, it is skipped. */
export function isCollecting(subscription: Subscription, dialect: Dialect, now: number): boolean {
  if (!subscription.started) return false;
  if (subscription.disabledAt === null) return true;
  const graceMs = dialect.skipWhileDisabled ? 0 : millis(policyOf(subscription, dialect).retry.maxAge);
  return now - Date.parse(subscription.disabledAt) < graceMs;
}

/** The replaced secrets that still sign at that time, newest first. */
export function oldSecretsOf({ previousSecret, olderSecrets = [] }: Subscription, now: number): OldSecret[] {
  return [previousSecret ?? [], olderSecrets].flat().filter(({ until }) => Date.parse(until) > now);
}
