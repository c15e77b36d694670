/* Readers of Avro's binary encoding, for the types that hold no others. Each gives JSON. */
import { Malformed, type Decoding } from './decoding.js';
import { base64Json, dateTimeText, decimalJson, doubleJson, floatJson } from './scalars.js';

export type Scalar = (input: Decoding) => string;

export interface Annotated {
  type: string;
  logicalType?: string;
  scale?: number;
  size?: number;
}

function int(input: Decoding): number {
  const value = input.zigzag();
  if (typeof value === 'number' && value === (value | 0)) return value;
  throw new Malformed('it has an int of more than 32 bits');
}

function boolean(input: Decoding): string {
  const byte = input.bytes[input.take(1)]!;
  if (byte > 1) throw new Malformed(`it has ${byte} for a boolean`);
  return byte ? 'true' : 'false';
}

const PRIMITIVES = new Map<string, Scalar>([
  ['null', () => 'null'],
  ['boolean', boolean],
  ['int', (input) => String(int(input))],
  ['long', (input) => String(input.zigzag())],
  ['float', (input) => floatJson(input.bytes.readFloatLE(input.take(4)))],
  ['double', (input) => doubleJson(input.bytes.readDoubleLE(input.take(8)))],
  ['bytes', (input) => base64Json(input.slice(input.zigzag()))],
  ['string', (input) => input.text(input.zigzag())],
]);

/** A count that no calendar holds stays a number. */
function counted(words: (count: number | bigint) => string | undefined): Scalar {
  return (input) => {
    const count = input.zigzag();
    const text = words(count);
    return text === undefined ? String(count) : `"${text}"`;
  };
}

const instant = (digits: number): Scalar => counted((count) => dateTimeText(count, digits)?.concat('Z'));
const local = (digits: number): Scalar => counted((count) => dateTimeText(count, digits));
const timeOfDay = (digits: number): Scalar =>
  counted((count) => /^1970-01-01T(.*)/.exec(dateTimeText(count, digits) ?? '')?.[1]);

function bigDecimal(input: Decoding): string {
  const end = Number(input.zigzag()) + input.at;
  const json = decimalJson(input.slice(input.zigzag()), int(input));
  if (input.at !== end) throw new Malformed('it has a big-decimal of the wrong length');
  return json;
}

function duration(input: Decoding): string {
  const [months, days, milliseconds] = [0, 1, 2].map(() => input.bytes.readUInt32LE(input.take(4)));
  return JSON.stringify({ months, days, milliseconds });
}

function uuid(input: Decoding): string {
  const hex = input.slice(16).toString('hex');
  return `"${hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}"`;
}

const LOGICAL = new Map<string, Scalar>([
  ['int date', counted((days) => dateTimeText(BigInt(days) * 86_400n, 0)?.slice(0, 10))],
  ['int time-millis', timeOfDay(3)],
  ['long time-micros', timeOfDay(6)],
  ['long timestamp-millis', instant(3)],
  ['long timestamp-micros', instant(6)],
  ['long timestamp-nanos', instant(9)],
  ['long local-timestamp-millis', local(3)],
  ['long local-timestamp-micros', local(6)],
  ['long local-timestamp-nanos', local(9)],
  ['bytes big-decimal', bigDecimal],
  ['fixed12 duration', duration],
  ['fixed16 uuid', uuid],
]);

/** Undefined for a type that is neither primitive nor fixed. A logical type that does not fit is ignored, as the spec says. */
export function scalarOf({ type, logicalType, scale = 0, size }: Annotated): Scalar | undefined {
  const isFixed = type === 'fixed';
  if (isFixed && !(Number.isInteger(size) && size! >= 0)) throw new Error('a fixed type has no size');
  if (logicalType === 'decimal' && (isFixed || type === 'bytes'))
    return (input) => decimalJson(input.slice(isFixed ? size! : input.zigzag()), Number(scale));
  const logical = LOGICAL.get(`${isFixed ? `fixed${size}` : type} ${logicalType}`);
  return logical ?? (isFixed ? (input) => base64Json(input.slice(size!)) : PRIMITIVES.get(type));
}
