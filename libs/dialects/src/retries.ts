import { counted, durationInWords, millis } from '#values';
import type { Dialect } from './dialect.js';

export const MOST_ATTEMPTS = 1000;

/** What a subscription says of its retries. */
export interface RetrySettings {
  schedule?: string[];
  maxAttempts?: number;
  maxAge?: string;
}

export type RetryPlan = Required<RetrySettings> & Pick<Dialect['retry'], 'from'>;

/** A dialect's count of attempts belongs to its own schedule. Past a schedule's end, its last gap repeats. */
export function retryPlan(own: RetrySettings, ofDialect: Dialect['retry']): RetryPlan {
  const inherited = own.schedule ? { schedule: own.schedule, from: 'previous' as const } : ofDialect;
  const { schedule, from, maxAttempts, repeatLast }: Dialect['retry'] = inherited;
  return {
    schedule,
    from,
    maxAttempts: own.maxAttempts ?? maxAttempts ?? (repeatLast ? MOST_ATTEMPTS : schedule.length + 1),
    maxAge: own.maxAge ?? ofDialect.maxAge ?? '7d',
  };
}

/** The waits before each retry that falls within both limits. */
function waitsOf({ schedule, from, maxAttempts, maxAge }: RetryPlan): number[] {
  const steps = schedule.map(millis);
  const waits: number[] = [];
  for (let elapsed = 0; steps.length > 0 && waits.length + 1 < maxAttempts;) {
    const step = steps[waits.length] ?? steps.at(-1)!;
    const wait = from === 'first' && waits.length < steps.length ? Math.max(step - elapsed, 0) : step;
    elapsed += wait;
    if (elapsed > millis(maxAge)) break;
    waits.push(wait);
  }
  return waits;
}

export function retriesInWords(plan: RetryPlan): string {
  const waits = waitsOf(plan);
  if (waits.length === 0) return 'One attempt, with no retry.';
  const runs: { wait: number; times: number }[] = [];
  for (const wait of waits) {
    if (runs.at(-1)?.wait === wait) runs.at(-1)!.times++;
    else runs.push({ wait, times: 1 });
  }
  const gaps = runs.map(({ wait, times }) => durationInWords(wait) + (times > 1 ? ` (${times} times)` : ''));
  const total = durationInWords(waits.reduce((sum, wait) => sum + wait));
  return `Up to ${counted(waits.length + 1, 'attempt')} over ${total}: one at once, then after waits of ${new Intl.ListFormat('en-GB').format(gaps)}.`;
}
