import type { Dialect } from '#dialects';
import { policyOf, type BatchSettings, type Snapshot, type Subscription } from '#directory';
import { millis } from '#values';

/** A subscription's policy in numbers. */
export interface Terms {
  ordered: boolean;
  timeoutMs: number;
  gapsMs: number[];
  gapsFrom: 'previous' | 'first';
  maxAttempts: number;
  maxAgeMs: number;
  fatalStatuses: readonly number[];
  disableAfter: { failures: number; durationMs: number };
}

const cache = new WeakMap<Subscription, { dialect: Dialect; terms: Terms }>();

export function termsOf(subscription: Subscription, dialect: Dialect): Terms {
  const cached = cache.get(subscription);
  if (cached?.dialect === dialect) return cached.terms;
  const { ordered, timeout, retry, disableAfter } = policyOf(subscription, dialect);
  const terms = {
    ordered,
    timeoutMs: millis(timeout),
    gapsMs: retry.schedule.map(millis),
    gapsFrom: retry.from,
    maxAttempts: retry.maxAttempts,
    maxAgeMs: millis(retry.maxAge),
    fatalStatuses: dialect.fatalStatuses,
    disableAfter: { failures: disableAfter.failures, durationMs: millis(disableAfter.duration) },
  };
  cache.set(subscription, { dialect, terms });
  return terms;
}

/** Under the dialect that the directory gives it now. */
export function termsIn(directory: Snapshot, subscription: Subscription): Terms {
  return termsOf(subscription, directory.dialectOf(subscription));
}

export function batchBytesOf({ maxBytes }: BatchSettings): number {
  return maxBytes ?? 1024 * 1024;
}
