import type { Dialect } from '#dialects';
import type { Policy, RetrySettings } from '#directory';
import { millis } from '#values';
import { counted, durationInWords } from './time.js';

type Plan = Policy['retry'];

/** What the API would make of these settings, so that a form can tell before they are saved. The spec holds the two together. */
export function retryPlan(own: RetrySettings, ofDialect: Dialect['retry']): Plan {
  const inherited = own.schedule ? { schedule: own.schedule, from: 'previous' as const } : ofDialect;
  const { schedule, from, maxAttempts, repeatLast }: Dialect['retry'] = inherited;
  return {
    schedule,
    from,
    maxAttempts: own.maxAttempts ?? maxAttempts ?? (repeatLast ? 1000 : schedule.length + 1),
    maxAge: own.maxAge ?? ofDialect.maxAge ?? '7d',
  };
}

/** The waits before each retry that falls within both limits. */
function waitsOf({ schedule, from, maxAttempts, maxAge }: Plan): number[] {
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

export function retriesInWords(plan: Plan): string {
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
