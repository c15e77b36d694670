import {
  createFileRegistry,
  fromBinary,
  fromJson,
  ScalarType,
  toBinary,
  toJson,
  type DescField,
  type DescMessage,
  type JsonValue,
} from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { invalidField, stringifyJson } from '#values';
import { DESCRIPTORS } from './generated/descriptors.js';

/*
 * Protobuf's JSON form of each message is the REST API's JSON, but for `bytes` fields. Those hold JSON
 * text, and are Buffers on the way in.
 */

export type Fields = Record<string, unknown>;

export const FILES = fromBinary(FileDescriptorSetSchema, Buffer.from(DESCRIPTORS, 'base64'));
export const SERVICES = [...createFileRegistry(FILES).files].flatMap((file) => file.services);

/** Changes the value of each `bytes` field, at any depth. */
function mapBytes(type: DescMessage, fields: Fields, change: (value: unknown) => unknown): Fields {
  const map = (field: DescField, value: unknown): unknown => {
    if (field.scalar === ScalarType.BYTES) return change(value);
    if (field.fieldKind === 'map' || !field.message || typeof value !== 'object') return value;
    const inner = (item: unknown): Fields => mapBytes(field.message, item as Fields, change);
    return Array.isArray(value) ? value.map(inner) : inner(value);
  };
  const given = type.fields.filter(({ jsonName }) => (fields[jsonName] ?? null) !== null);
  return Object.fromEntries(given.map((field) => [field.jsonName, map(field, fields[field.jsonName])]));
}

export function decode(type: DescMessage, bytes: Buffer): Fields {
  let fields: Fields;
  try {
    fields = toJson(type, fromBinary(type, bytes, { readUnknownFields: false })) as Fields;
  } catch (error) {
    throw invalidField('request', `Is not a valid ${type.typeName}: ${(error as Error).message}.`);
  }
  return mapBytes(type, fields, (base64) => Buffer.from(base64 as string, 'base64'));
}

export function encode(type: DescMessage, answer: Fields): Buffer {
  const fields = mapBytes(type, answer, (value) =>
    Buffer.from(typeof value === 'string' ? value : stringifyJson(value)).toString('base64'),
  );
  return Buffer.from(toBinary(type, fromJson(type, fields as JsonValue)));
}
