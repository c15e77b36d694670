import { isReflectMessage, reflect, type ReflectMessage } from '@bufbuild/protobuf/reflect';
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

/** Takes bytes out as they are, since `toJson` would turn them into base64. It empties those fields. */
function fieldsOf(message: ReflectMessage): Fields {
  const fields: Fields = {};
  for (const field of message.fields) {
    if (!message.isSet(field)) continue;
    if (field.fieldKind === 'scalar' && field.scalar === ScalarType.BYTES) {
      const value: unknown = message.get(field);
      const { buffer, byteOffset, length } = value as Uint8Array;
      fields[field.jsonName] = Buffer.from(buffer, byteOffset, length);
    } else if (field.message?.typeName.startsWith('hookyard.') && field.fieldKind !== 'map') {
      const value = message.get(field) as ReflectMessage | Iterable<ReflectMessage>;
      fields[field.jsonName] = isReflectMessage(value) ? fieldsOf(value) : Array.from(value, fieldsOf);
    } else continue;
    message.clear(field);
  }
  return Object.assign(toJson(message.desc, message.message) as Fields, fields);
}

export function decode(type: DescMessage, bytes: Buffer): Fields {
  try {
    return fieldsOf(reflect(type, fromBinary(type, bytes, { readUnknownFields: false })));
  } catch (error) {
    throw invalidField('request', `Is not a valid ${type.typeName}: ${(error as Error).message}.`);
  }
}

export function encode(type: DescMessage, answer: Fields): Buffer {
  const fields = mapBytes(type, answer, (value) =>
    Buffer.from(typeof value === 'string' ? value : stringifyJson(value)).toString('base64'),
  );
  return Buffer.from(toBinary(type, fromJson(type, fields as JsonValue)));
}
