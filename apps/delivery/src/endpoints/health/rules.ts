import type { HealthView } from '#contracts';
import { formatDuration } from '#values';
import type { Streak } from '../../queue/record-results.js';
import type { Terms } from '../../terms.js';

export const UNHEALTHY_FROM = 6;

export function healthStatus(enabled: boolean, failures: number, isAbsent = false): HealthView['status'] {
  if (!enabled) return 'disabled';
  if (isAbsent) return 'unhealthy';
  if (failures === 0) return 'healthy';
  return failures < UNHEALTHY_FROM ? 'degraded' : 'unhealthy';
}

export type HealthAction = { kind: 'recovered' | 'failing' | 'wake' } | { kind: 'disable'; reason: string };

/** What a streak calls for that has not been done, in order. It looks at the state, not at a change, so a crash loses none. */
export function actionsFor(
  streak: Streak,
  { disableAfter }: Pick<Terms, 'disableAfter'>,
  now: number,
): HealthAction[] {
  const { failures, failingSince, announced, disableRequested, mended } = streak;
  const actions: HealthAction[] = mended ? [{ kind: 'recovered' }] : [];
  if (failures >= UNHEALTHY_FROM && !announced && !disableRequested) actions.push({ kind: 'failing' });
  if (failures < UNHEALTHY_FROM && announced) actions.push({ kind: 'wake' });
  const longEnough = failingSince !== null && now - failingSince >= disableAfter.durationMs;
  if (failures >= disableAfter.failures && longEnough && !disableRequested) {
    const period =
      disableAfter.durationMs > 0 ? `, over more than ${formatDuration(disableAfter.durationMs)}` : '';
    actions.push({ kind: 'disable', reason: `${failures} attempts in a row failed${period}.` });
  }
  return actions;
}
