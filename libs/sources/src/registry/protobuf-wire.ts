import { Malformed, type Decoding } from './decoding.js';
import { base64Json, doubleJson, floatJson } from './scalars.js';

export const [VARINT, FIXED_64, DELIMITED, FIXED_32] = [0, 1, 2, 5];

/** Where a value's tag lies. A record may hold half a million, and an object for each would stall the collector. */
export type Place = number;

export type Fields = Map<number, Place[]>;

export function wireTypeAt({ bytes }: Decoding, place: Place): number {
  return bytes[place]! & 7;
}

function skip(input: Decoding, wireType: number): void {
  if (wireType === VARINT) input.varint();
  else if (wireType === DELIMITED) input.take(input.varint());
  else if (wireType === FIXED_64 || wireType === FIXED_32) input.take(wireType === FIXED_64 ? 8 : 4);
  else
    throw new Malformed(
      wireType === 3 ? 'it has a group, which is not read here' : `it has the wire type ${wireType}`,
    );
}

/** Moves to a value that `readFields` has found to be whole. */
export function enter(input: Decoding, place: Place, expected: number): void {
  const wireType = wireTypeAt(input, place);
  if (wireType !== expected)
    throw new Malformed(`it has the wire type ${wireType} where the schema has ${expected}`);
  input.at = place;
  input.end = input.bytes.length;
  input.varint();
  if (wireType === DELIMITED) input.end = Number(input.varint()) + input.at;
}

/** Those from here to the end. */
export function readFields(input: Decoding, fields: Fields = new Map()): Fields {
  while (input.at < input.end) {
    const place = input.at;
    const tag = Number(input.varint());
    if (tag < 8) throw new Malformed('it has a field of the number 0');
    skip(input, wireTypeAt(input, place));
    const number = Math.floor(tag / 8);
    const places = fields.get(number);
    if (places) places.push(place);
    else fields.set(number, [place]);
  }
  return fields;
}

/** A message that comes in several parts is their merger. */
export function fieldsIn(input: Decoding, parts: Place[]): Fields {
  const fields: Fields = new Map();
  for (const part of parts) {
    enter(input, part, DELIMITED);
    readFields(input, fields);
  }
  return fields;
}

export interface ScalarType {
  wireType: number;
  /** The JSON of the value that a writer leaves out. */
  zero: string;
  read(input: Decoding): string;
}

function signed(bits: number): ScalarType['read'] {
  return (input) => {
    const value = input.varint();
    return String(value < 2 ** 31 ? value : BigInt.asIntN(bits, BigInt(value)));
  };
}

const type = (wireType: number, read: ScalarType['read'], zero = '0'): ScalarType => ({
  wireType,
  zero,
  read,
});

export const SCALARS = new Map<string, ScalarType>([
  ['int32', type(VARINT, signed(32))],
  ['int64', type(VARINT, signed(64))],
  ['uint32', type(VARINT, (input) => String(input.varint()))],
  ['uint64', type(VARINT, (input) => String(input.varint()))],
  ['sint32', type(VARINT, (input) => String(input.zigzag()))],
  ['sint64', type(VARINT, (input) => String(input.zigzag()))],
  ['bool', type(VARINT, (input) => String(input.varint() > 0), 'false')],
  ['fixed32', type(FIXED_32, (input) => String(input.bytes.readUInt32LE(input.take(4))))],
  ['sfixed32', type(FIXED_32, (input) => String(input.bytes.readInt32LE(input.take(4))))],
  ['float', type(FIXED_32, (input) => floatJson(input.bytes.readFloatLE(input.take(4))))],
  ['fixed64', type(FIXED_64, (input) => String(input.bytes.readBigUInt64LE(input.take(8))))],
  ['sfixed64', type(FIXED_64, (input) => String(input.bytes.readBigInt64LE(input.take(8))))],
  ['double', type(FIXED_64, (input) => doubleJson(input.bytes.readDoubleLE(input.take(8))))],
  ['string', type(DELIMITED, (input) => input.text(input.end - input.at), '""')],
  ['bytes', type(DELIMITED, (input) => base64Json(input.slice(input.end - input.at)), '""')],
]);

/** The JSON of a field that is not repeated. Its last value stands. */
export function lastOf(input: Decoding, places: Place[] | undefined, scalar: ScalarType): string {
  if (!places) return scalar.zero;
  enter(input, places.at(-1)!, scalar.wireType);
  return scalar.read(input);
}
