/* Readers of Avro's binary encoding, for the types that hold no others. Each gives JSON. */
import { Malformed, type Decoding } from './decoding.js';
import { base64Json, CONNECT_DECIMAL, decimalJson, doubleJson, floatJson } from './scalars.js';
import { CONNECT_TIMES, date, instant, local, timeOfDay, type Wording } from './times.js';

export type Scalar = (input: Decoding) => string;

export interface Annotated {
  type: string;
  logicalType?: string;
  scale?: number;
  size?: number;
  'connect.name'?: string;
  'connect.parameters'?: { scale?: string };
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
function counted(words: Wording): Scalar {
  return (input) => {
    const count = input.zigzag();
    const text = words(count);
    return text === undefined ? String(count) : `"${text}"`;
  };
}

/** The fields of Debezium's record for it. */
export function variableDecimal(input: Decoding): string {
  const scale = int(input);
  return decimalJson(input.slice(input.zigzag()), scale);
}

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
  ['int date', counted(date)],
  ['int time-millis', counted(timeOfDay(3))],
  ['long time-micros', counted(timeOfDay(6))],
  ['long timestamp-millis', counted(instant(3))],
  ['long timestamp-micros', counted(instant(6))],
  ['long timestamp-nanos', counted(instant(9))],
  ['long local-timestamp-millis', counted(local(3))],
  ['long local-timestamp-micros', counted(local(6))],
  ['long local-timestamp-nanos', counted(local(9))],
  ['bytes big-decimal', bigDecimal],
  ['fixed12 duration', duration],
  ['fixed16 uuid', uuid],
]);

/** Undefined for a type that is neither primitive nor fixed. A logical type that does not fit is ignored, as the spec says. */
export function scalarOf(annotated: Annotated): Scalar | undefined {
  const { type, logicalType, size, 'connect.name': name } = annotated;
  const scale = annotated.scale ?? annotated['connect.parameters']?.scale ?? 0;
  const isFixed = type === 'fixed';
  if (isFixed && !(Number.isInteger(size) && size! >= 0)) throw new Error('a fixed type has no size');
  if ((logicalType === 'decimal' || name === CONNECT_DECIMAL) && (isFixed || type === 'bytes'))
    return (input) => decimalJson(input.slice(isFixed ? size! : input.zigzag()), Number(scale));
  const words = type === 'int' || type === 'long' ? CONNECT_TIMES.get(name) : undefined;
  if (words) return counted(words);
  const logical = LOGICAL.get(`${isFixed ? `fixed${size}` : type} ${logicalType}`);
  return logical ?? (isFixed ? (input) => base64Json(input.slice(size!)) : PRIMITIVES.get(type));
}
