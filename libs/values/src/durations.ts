export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const DURATION = /^(\d{1,9}(?:\.\d{1,3})?)(ms|s|m|h|d)$/;
const UNITS: Record<string, number> = { d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 };

/** Milliseconds of a duration such as "30s" or "1.5h", or undefined if the text is not one. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit] = DURATION.exec(text) ?? [];
  return unit === undefined ? undefined : Math.round(Number(amount) * UNITS[unit]!);
}

/** Milliseconds of a duration that was validated before it was stored. */
export function millis(text: string): number {
  const parsed = parseDuration(text);
  if (parsed === undefined) throw new Error(`${JSON.stringify(text)} is not a duration`);
  return parsed;
}

/** The duration in the largest unit that holds it exactly. */
export function formatDuration(ms: number): string {
  if (ms === 0) return '0s';
  const [unit, size] = Object.entries(UNITS).find(([, size]) => ms % size === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}
