import { DAY, HOUR, MINUTE, SECOND } from './durations.js';

export const TIME_UNITS = [
  ['day', DAY],
  ['hour', HOUR],
  ['minute', MINUTE],
  ['second', SECOND],
  ['millisecond', 1],
] as const;

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;
}

/** "1 day 2 hours": the two largest units at most. */
export function durationInWords(ms: number): string {
  const parts: string[] = [];
  let rest = ms;
  for (const [unit, size] of TIME_UNITS) {
    if (rest >= size) parts.push(counted(Math.floor(rest / size), unit));
    rest %= size;
  }
  return parts.slice(0, 2).join(' ') || '0 seconds';
}
