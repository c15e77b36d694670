import { DAY, SECOND } from '#values';

/** The three date forms of RFC 9110. `Date.parse` alone would find a date in almost any text. */
const ZONED_DATE = /^[a-z]{3,9}, \d\d?[ -][a-z]{3}[ -](\d\d|\d{4}) \d\d:\d\d:\d\d (GMT|UTC|[+-]\d{4})$/i;
const ASCTIME_DATE = /^[a-z]{3} [a-z]{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$/i;

function timeOf(text: string, now: number): number {
  if (/^\d+(\.\d+)?$/.test(text)) return now + Math.ceil(Number(text) * SECOND);
  if (ZONED_DATE.test(text)) return Date.parse(text);
  return ASCTIME_DATE.test(text) ? Date.parse(`${text} GMT`) : NaN;
}

/**
 * The time, in epoch milliseconds, before which a receiver asks not to be called: at most a day ahead.
 * Junk gives undefined, and a time in the past gives now, since clocks differ. Of several values, the latest holds.
 */
export function parseRetryAfter(value: string | string[] | undefined, now: number): number | undefined {
  if (value === undefined) return undefined;
  const times = [value].flat().map((text) => timeOf(text.trim(), now));
  const known = times.filter((time) => !Number.isNaN(time));
  return known.length === 0 ? undefined : Math.min(Math.max(now, ...known), now + DAY);
}
