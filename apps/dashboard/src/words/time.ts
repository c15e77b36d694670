import { durationInWords, millis, MINUTE, SECOND, TIME_UNITS } from '#values';

const relative = new Intl.RelativeTimeFormat('en', { style: 'narrow' });
const full = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

/** A duration as the API writes it, such as "7d". */
export function spelledOut(duration: string): string {
  return durationInWords(millis(duration));
}

export function relativeTime(time: string, now: number): string {
  const ahead = Date.parse(time) - now;
  if (Math.abs(ahead) < 5 * SECOND) return ahead > SECOND ? 'in a moment' : 'just now';
  const [unit, size] = TIME_UNITS.find(([, size]) => Math.abs(ahead) >= size)!;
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
