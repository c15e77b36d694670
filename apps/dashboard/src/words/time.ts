import { DAY, HOUR, millis, MINUTE, SECOND } from '#values';

const UNITS = [
  ['day', DAY],
  ['hour', HOUR],
  ['minute', MINUTE],
  ['second', SECOND],
  ['millisecond', 1],
] as const;

const relative = new Intl.RelativeTimeFormat('en', { style: 'narrow' });
const full = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;
}

/** "1 day 2 hours": the two largest units at most. */
export function durationInWords(ms: number): string {
  const parts: string[] = [];
  let rest = ms;
  for (const [unit, size] of UNITS) {
    if (rest >= size) parts.push(counted(Math.floor(rest / size), unit));
    rest %= size;
  }
  return parts.slice(0, 2).join(' ') || '0 seconds';
}

/** A duration as the API writes it, such as "7d". */
export function spelledOut(duration: string): string {
  return durationInWords(millis(duration));
}

export function relativeTime(time: string, now: number): string {
  const ahead = Date.parse(time) - now;
  if (Math.abs(ahead) < 5 * SECOND) return ahead > SECOND ? 'in a moment' : 'just now';
  const [unit, size] = UNITS.find(([, size]) => Math.abs(ahead) >= size)!;
  return relative.format(Math.round(ahead / size), unit as Intl.RelativeTimeFormatUnit);
}

export function fullTime(time: string): string {
  return full.format(new Date(time));
}

/** The value of a datetime-local input, which has minutes and no zone. */
export function toLocalInput(time: string): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * MINUTE).toISOString().slice(0, 16);
}

export function fromLocalInput(value: string): string {
  const date = new Date(value);
  return Number.isNaN(date.getTime()) ? '' : date.toISOString();
}
