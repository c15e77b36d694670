// PostgreSQL takes no zone past 15:59, and no place on Earth has one.
const RFC_3339 =
  /^([1-9]\d{3})-(\d\d)-(\d\d)T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?(Z|[+-](0\d|1[0-5]):[0-5]\d)$/;

const CLOCK = String.raw`(?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?`;
/** What follows an offset is a name for it, as Java, Go and JavaScript add. */
const ZONE = String.raw` ?(?:(?<utc>Z|UTC|GMT)|(?:UTC|GMT)?(?<sign>[+-])(?<hours>\d\d)(?::?(?<minutes>\d\d))?)?(?:\[[\w/+-]+\]|(?<=[+-]\d{4}) (?:[a-z]{3,5}|\([\w ]+\)))?`;

const SPELLINGS = [
  String.raw`(?<year>\d{4})[-/]?(?<month>\d\d)[-/]?(?<day>\d\d)[T ]`,
  String.raw`(?:[a-z]{3}, )?(?<day>\d\d?) (?<month>[a-z]{3}) (?<year>\d{4}) `,
  String.raw`[a-z]{3} (?<month>[a-z]{3}) (?<day>\d\d) (?<year>\d{4}) `,
].map((date) => new RegExp(`^${date}${CLOCK}${ZONE}$`, 'i'));

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

/** Seconds, or their thousandths, millionths or billionths. From 2001 to 2286 the length tells which. */
const UNIX_TIME = /^([1-9]\d{9})(?:\.(\d+)|((?:\d{3}){1,3}))?$/;

const LONGEST = 100;
const EXAMPLE = '"2026-01-15T10:30:00Z"';

/** Whether the text is an RFC 3339 time on a day that exists. `Date.parse` alone takes 30 February. */
export function isTimestamp(text: string): boolean {
  const [, year, month, day] = RFC_3339.exec(text) ?? [];
  if (year === undefined) return false;
  return new Date(Date.UTC(Number(year), Number(month) - 1, Number(day))).getUTCMonth() === Number(month) - 1;
}

function partsOf(text: string): Record<string, string | undefined> | undefined {
  if (text.length > LONGEST) return undefined;
  return SPELLINGS.map((spelling) => spelling.exec(text.trim())?.groups).find(Boolean);
}

/** The time in RFC 3339, with the zone and precision that it was given in. Undefined unless it names one instant. */
export function readTimestamp(text: string): string | undefined {
  if (isTimestamp(text)) return text;
  const [, seconds, decimals, smaller] = UNIX_TIME.exec(text.trim()) ?? [];
  if (seconds !== undefined) {
    const digits = (decimals ?? smaller ?? '').slice(0, 9);
    return new Date(Number(seconds) * 1000).toISOString().replace('.000', Number(digits) ? `.${digits}` : '');
  }
  const { year, month, day, hour, minute, second, fraction, utc, sign, hours, minutes } = partsOf(text) ?? {};
  if (!utc && !sign) return undefined;
  const monthNumber = Number(month) || MONTHS.indexOf(month!.toLowerCase()) + 1;
  const date = `${year}-${String(monthNumber).padStart(2, '0')}-${day!.padStart(2, '0')}`;
  const clock = `${hour}:${minute}:${second ?? '00'}${fraction ? `.${fraction.slice(0, 9)}` : ''}`;
  const clean = `${date}T${clock}${utc ? 'Z' : `${sign}${hours}:${minutes ?? '00'}`}`;
  return isTimestamp(clean) ? clean : undefined;
}

/** Why `readTimestamp` cannot read the text. */
export function timestampProblem(text: string): string {
  const parts = partsOf(text);
  if (parts && !parts.utc && !parts.sign)
    return `Has no time zone, so it could be any of several times. Add "Z" for UTC or an offset, as in ${EXAMPLE}.`;
  if (parts) return `Names a day, time or zone that does not exist. Write a time such as ${EXAMPLE}.`;
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return `Is a day with no time or zone. Add both, as in ${EXAMPLE}.`;
  if (/^\d\d?[/.-]\d\d?[/.-]\d\d/.test(text))
    return `Could have the day or the month first. Begin with the year, as in ${EXAMPLE}.`;
  if (/^-?[\d.]+$/.test(text))
    return `Is not a Unix time in seconds (10 digits) or milliseconds (13). Send one, or a time such as ${EXAMPLE}.`;
  return `Must be an RFC 3339 time with its zone, such as ${EXAMPLE}.`;
}
