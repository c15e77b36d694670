/* Messages that stand for one value. */
import type { Type } from 'protobufjs';
import { Malformed, type Decoding } from './decoding.js';
import { lastOf, SCALARS, type Fields } from './protobuf-wire.js';
import { decimalJson } from './scalars.js';
import { dateTimeText, secondsText, shortened, timeOfDay } from './times.js';

/** Gives JSON, or undefined if the fields make no such value. */
type ValueOf = (decoding: Decoding, fields: Fields) => string | undefined;

const NANOS = 1_000_000_000n;

function integers(decoding: Decoding, fields: Fields, ...ids: number[]): bigint[] {
  return ids.map((id) => BigInt(lastOf(decoding, fields.get(id), SCALARS.get('int64')!)));
}

function nanoseconds(decoding: Decoding, fields: Fields): bigint {
  const [seconds, nanos] = integers(decoding, fields, 1, 2);
  return seconds! * NANOS + nanos!;
}

const timestamp: ValueOf = (decoding, fields) => {
  const text = dateTimeText(nanoseconds(decoding, fields), 9);
  if (text === undefined) throw new Malformed('it has a time outside the years 0 to 9999');
  return `"${shortened(text)}Z"`;
};

/** A zero stands for a part that is left out, as in a birthday without its year. */
const date: ValueOf = (decoding, fields) => {
  const parts = integers(decoding, fields, 1, 2, 3);
  const text = parts.map((part, at) => String(part).padStart(at === 0 ? 4 : 2, '0')).join('-');
  return !parts.includes(0n) && /^\d{4}-\d\d-\d\d$/.test(text) ? `"${text}"` : undefined;
};

const time: ValueOf = (decoding, fields) => {
  const [hours, minutes, seconds, nanos] = integers(decoding, fields, 1, 2, 3, 4);
  const text = timeOfDay(9)(((hours! * 60n + minutes!) * 60n + seconds!) * NANOS + nanos!);
  return text && `"${shortened(text)}"`;
};

const fieldMask: ValueOf = (decoding, fields) => {
  const paths = fields.get(1)?.map((place) => lastOf(decoding, [place], SCALARS.get('string')!).slice(1, -1));
  return `"${paths?.join().replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase()) ?? ''}"`;
};

function decimal(valueId: number, scaleId: number): ValueOf {
  return (decoding, fields) => {
    const unscaled = lastOf(decoding, fields.get(valueId), SCALARS.get('bytes')!).slice(1, -1);
    const scale = lastOf(decoding, fields.get(scaleId), SCALARS.get('int32')!);
    return decimalJson(Buffer.from(unscaled, 'base64'), Number(scale));
  };
}

export const PROTOBUF_VALUES: ReadonlyMap<string, ValueOf> = new Map<string, ValueOf>([
  ['.google.protobuf.Timestamp', timestamp],
  ['.google.protobuf.Duration', (decoding, fields) => `"${secondsText(nanoseconds(decoding, fields), 9)}s"`],
  ['.google.protobuf.FieldMask', fieldMask],
  ['.google.type.Date', date],
  ['.google.type.TimeOfDay', time],
  ['.confluent.type.Decimal', decimal(1, 3)],
]);

/** Connect's converter drops the package of Debezium's decimal, and nests it in the message that uses it. */
export function variableDecimalOf({
  name,
  fields: { scale, value },
  fieldsArray,
}: Type): ValueOf | undefined {
  const fits = fieldsArray.length === 2 && scale?.type === 'int32' && value?.type === 'bytes';
  return name === 'VariableScaleDecimal' && fits ? decimal(value.id, scale.id) : undefined;
}
