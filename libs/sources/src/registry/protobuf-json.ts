import type { Enum, Field, MapField, Namespace, Root, Type } from 'protobufjs';
import { Refusal } from '#values';
import { Malformed, type Decoding } from './decoding.js';
import {
  DELIMITED,
  enter,
  fieldsIn,
  lastOf,
  SCALARS,
  wireTypeAt,
  type Fields,
  type ScalarType,
  type Place,
} from './protobuf-wire.js';
import { PROTOBUF_VALUES, variableDecimalOf } from './protobuf-values.js';

type Write = (decoding: Decoding, type: Type, fields: Fields) => void;

const isMessage = (type: Type | Enum | null): type is Type => type !== null && 'fieldsById' in type;

function scalarOf(field: Field): ScalarType {
  const choices = field.resolvedType as Enum | null;
  if (!choices) return SCALARS.get(field.type)!;
  const int32 = SCALARS.get('int32')!;
  const named = (number: string): string => {
    const name = choices.valuesById[Number(number)];
    return name === 'NULL_VALUE' ? 'null' : name === undefined ? number : `"${name}"`;
  };
  return { ...int32, zero: named('0'), read: (input) => named(int32.read(input)) };
}

function writeOne(decoding: Decoding, field: Field, places: Place[] | undefined): void {
  const type = field.resolvedType;
  if (isMessage(type)) writeMessage(decoding, type, fieldsIn(decoding, places ?? []));
  else decoding.write(lastOf(decoding, places, scalarOf(field)));
}

function writeList(decoding: Decoding, field: Field, places: Place[]): void {
  const scalar = isMessage(field.resolvedType) ? undefined : scalarOf(field);
  decoding.open('[');
  let comma = '';
  for (const place of places) {
    if (scalar && scalar.wireType !== DELIMITED && wireTypeAt(decoding, place) === DELIMITED) {
      for (enter(decoding, place, DELIMITED); decoding.at < decoding.end; comma = ',')
        decoding.write(comma + scalar.read(decoding));
    } else {
      decoding.write(comma);
      writeOne(decoding, field, [place]);
      comma = ',';
    }
  }
  decoding.close(']');
}

function writeMap(decoding: Decoding, keyType: string, value: Field, places: Place[]): void {
  const entries = new Map<string, Place[] | undefined>();
  for (const place of places) {
    const entry = fieldsIn(decoding, [place]);
    const key = lastOf(decoding, entry.get(1), SCALARS.get(keyType)!);
    entries.set(keyType === 'string' ? key : `"${key}"`, entry.get(2));
  }
  decoding.open('{');
  let comma = '';
  for (const [key, parts] of entries) {
    decoding.write(`${comma}${key}:`);
    writeOne(decoding, value, parts);
    comma = ',';
  }
  decoding.close('}');
}

function writeField(decoding: Decoding, field: Field, places: Place[] | undefined): void {
  const type = field.resolvedType;
  if (field.map) writeMap(decoding, (field as unknown as MapField).keyType, field, places ?? []);
  // A registry that rebuilt the schema from a descriptor spells a map out.
  else if (isMessage(type) && type.options?.map_entry)
    writeMap(decoding, type.fieldsById[1]!.type, type.fieldsById[2]!, places ?? []);
  else if (field.repeated) writeList(decoding, field, places ?? []);
  else writeOne(decoding, field, places);
}

/** Of a oneof, only the field that was written last is set. */
function isSet(field: Field, fields: Fields): boolean {
  const placeOf = ({ id }: Field): number => fields.get(id)?.at(-1) ?? -1;
  return fields.has(field.id) && !field.partOf?.fieldsArray.some((other) => placeOf(other) > placeOf(field));
}

/** `first` is the JSON of a member that goes before the fields. */
function writeFields(decoding: Decoding, type: Type, fields: Fields, first = ''): void {
  if (fields.size > 0 && !type.fieldsArray.some(({ id }) => fields.has(id)))
    throw new Malformed(`it has none of the fields of ${type.name}`);
  decoding.open('{');
  decoding.write(first);
  let comma = first && ',';
  for (const field of type.fieldsArray) {
    const mayBeUnset = !field.repeated && !field.map && (field.hasPresence || isMessage(field.resolvedType));
    if (field.required && !fields.has(field.id))
      throw new Malformed(`it lacks the required field ${field.name}`);
    if (mayBeUnset && !isSet(field, fields)) continue;
    // The parser allows only letters, digits and underscores in a name.
    decoding.write(`${comma}"${field.name}":`);
    comma = ',';
    try {
      writeField(decoding, field, fields.get(field.id));
    } catch (error) {
      throw Malformed.within(field.name, error);
    }
  }
  decoding.close('}');
}

function* typesIn({ nestedArray }: Namespace): Generator<[string, Type]> {
  for (const nested of nestedArray) {
    if ('fieldsById' in nested) yield [nested.fullName.slice(1), nested as Type];
    if ('nestedArray' in nested) yield* typesIn(nested as Namespace);
  }
}

/** protobufjs's own look-up also finds parts of names, and remembers every name that it was asked for. */
const typesOfRoots = new WeakMap<Root, Map<string, Type>>();

const writeAny: Write = (decoding, { root }, fields) => {
  const url = lastOf(decoding, fields.get(1), SCALARS.get('string')!);
  if (url === '""' && !fields.has(2)) return decoding.write('{}');
  if (!typesOfRoots.has(root)) typesOfRoots.set(root, new Map(typesIn(root)));
  const type = typesOfRoots.get(root)!.get(url.slice(Math.max(1, url.lastIndexOf('/') + 1), -1));
  if (!type) {
    const message = `The record holds an Any of the type ${url.slice(0, 200)}, which its schema does not have. Import that type's file in the schema.`;
    throw new Refusal('invalid', 'unsupported_format', message);
  }
  const inner = fieldsIn(decoding, fields.get(2)?.slice(-1) ?? []);
  if (writerOf(type) === writeFields) return writeFields(decoding, type, inner, `"@type":${url}`);
  decoding.open('{');
  decoding.write(`"@type":${url},"value":`);
  writeMessage(decoding, type, inner);
  decoding.close('}');
};

const firstField: Write = (decoding, type, fields) =>
  writeField(decoding, type.fieldsById[1]!, fields.get(1));

const WRAPPED = ['Double', 'Float', 'Int64', 'UInt64', 'Int32', 'UInt32', 'Bool', 'String', 'Bytes', 'List'];

const WELL_KNOWN: Record<string, Write> = {
  ...Object.fromEntries(WRAPPED.map((name) => [`.google.protobuf.${name}Value`, firstField])),
  '.google.protobuf.Struct': firstField,
  '.google.protobuf.Value'(decoding, type, fields) {
    const field = type.fieldsArray.find((each) => isSet(each, fields));
    if (field) writeOne(decoding, field, fields.get(field.id));
    else decoding.write('null');
  },
  '.google.protobuf.Any': writeAny,
};

function newWriter(type: Type): Write {
  const valueOf = PROTOBUF_VALUES.get(type.fullName) ?? variableDecimalOf(type);
  if (!valueOf) return WELL_KNOWN[type.fullName] ?? writeFields;
  return (decoding, _, fields) => {
    const json = valueOf(decoding, fields);
    if (json === undefined) writeFields(decoding, type, fields);
    else decoding.write(json);
  };
}

/** protobufjs puts a full name together whenever it is asked. */
const writers = new WeakMap<Type, Write>();

function writerOf(type: Type): Write {
  let write = writers.get(type);
  if (!write) writers.set(type, (write = newWriter(type)));
  return write;
}

export function writeMessage(decoding: Decoding, type: Type, fields: Fields): void {
  writerOf(type)(decoding, type, fields);
}
