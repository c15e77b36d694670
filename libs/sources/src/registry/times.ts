/* Dates and times that are written as counts. */

/** Undefined for a count that no calendar holds. */
export type Wording = (count: number | bigint) => string | undefined;

const FOUR_DIGIT_YEAR = /^\d{4}-/;

/** For units of 10^-digits seconds since 1970, without a zone. Undefined outside the years 0 to 9999. */
export function dateTimeText(count: number | bigint, digits: number): string | undefined {
  const unit = 10n ** BigInt(digits);
  const fraction = ((BigInt(count) % unit) + unit) % unit;
  const text = new Date(Number((BigInt(count) - fraction) / unit) * 1000).toJSON() as string | null;
  if (text === null || !FOUR_DIGIT_YEAR.test(text)) return undefined;
  return text.slice(0, 19) + (digits > 0 ? `.${String(fraction).padStart(digits, '0')}` : '');
}

/** Without the thousands of a fraction that are zero. */
export const shortened = (text: string): string => text.replace(/(\.\d*?)(000)+$/, '$1').replace(/\.$/, '');

export function secondsText(count: bigint, digits: number): string {
  const text = String(count < 0 ? -count : count).padStart(digits + 1, '0');
  return (count < 0 ? '-' : '') + shortened(`${text.slice(0, -digits)}.${text.slice(-digits)}`);
}

export const date: Wording = (days) => dateTimeText(BigInt(days) * 86_400n, 0)?.slice(0, 10);

export const instant =
  (digits: number): Wording =>
  (count) =>
    dateTimeText(count, digits)?.concat('Z');
export const local =
  (digits: number): Wording =>
  (count) =>
    dateTimeText(count, digits);

/** Debezium writes PostgreSQL's infinite times as counts at the ends of 64 bits. */
const ENDLESS = 9_223_372_036_825_200_000n;

const orEndless =
  (words: Wording): Wording =>
  (count) =>
    count >= ENDLESS ? 'infinity' : count <= -ENDLESS ? '-infinity' : words(count);

/** SQL's times of day include 24:00:00. */
export function timeOfDay(digits: number): Wording {
  return (count) => {
    const text = dateTimeText(count, digits) ?? '';
    return /^1970-01-02T00:00:00\.0+$/.test(text)
      ? `24${text.slice(13)}`
      : /^1970-01-01T(.*)/.exec(text)?.[1];
  };
}

const duration =
  (digits: number): Wording =>
  (count) =>
    secondsText(BigInt(count), digits).replace(/\d.*/, 'PT$&S');

/** By the name of a Kafka Connect schema. Debezium's own timestamps are those of columns without a zone. */
export const CONNECT_TIMES: ReadonlyMap<unknown, Wording> = new Map([
  ['org.apache.kafka.connect.data.Date', date],
  ['org.apache.kafka.connect.data.Time', timeOfDay(3)],
  ['org.apache.kafka.connect.data.Timestamp', orEndless(instant(3))],
  ['io.debezium.time.Date', date],
  ['io.debezium.time.Time', timeOfDay(3)],
  ['io.debezium.time.MicroTime', timeOfDay(6)],
  ['io.debezium.time.NanoTime', timeOfDay(9)],
  ['io.debezium.time.Timestamp', orEndless(local(3))],
  ['io.debezium.time.MicroTimestamp', orEndless(local(6))],
  ['io.debezium.time.NanoTimestamp', orEndless(local(9))],
  ['io.debezium.time.MicroDuration', duration(6)],
  ['io.debezium.time.NanoDuration', duration(9)],
]);
