import protobuf, { type Namespace, type Type } from 'protobufjs';
import { Decoding, Malformed } from './decoding.js';
import type { Frame } from './framing.js';
import { writeMessage } from './protobuf-json.js';
import { readFields } from './protobuf-wire.js';

const PARSING = { keepCase: true };
const OPTION_HOLDERS = ['File', 'Message', 'Field', 'Oneof', 'Enum', 'EnumValue', 'Service', 'Method'];

/** A registry has these built in, and does not list them as references. protobufjs has `google/protobuf/*`. */
const BUILT_IN: Record<string, string> = {
  'google/protobuf/descriptor.proto': `package google.protobuf; ${OPTION_HOLDERS.map((name) => `message ${name}Options {}`).join(' ')}`,
  'confluent/type/decimal.proto':
    'package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
  'google/type/date.proto':
    'package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
  'google/type/timeofday.proto':
    'package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }',
  'google/type/money.proto':
    'package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }',
  'google/type/latlng.proto':
    'package google.type; message LatLng { double latitude = 1; double longitude = 2; }',
  'google/type/decimal.proto': 'package google.type; message Decimal { string value = 1; }',
};

function messagesIn(parent: Namespace | null): Type[] {
  return parent?.nestedArray.filter((nested) => nested instanceof protobuf.Type) ?? [];
}

/** The file's own top-level messages, in order, with all that they refer to. */
function load(schema: string, references: Map<string, string>): Type[] {
  const root = new protobuf.Root();
  const loaded = new Set<string>();
  const messages: Type[] = [];
  const add = (text: string): void => {
    const { imports = [], weakImports = [], package: name = '' } = protobuf.parse(text, root, PARSING);
    if (text === schema) messages.push(...messagesIn(name ? root.define(name) : root));
    for (const file of [...imports, ...weakImports]) {
      if (loaded.has(file)) continue;
      loaded.add(file);
      const common = protobuf.common.get(file);
      const builtIn = Object.hasOwn(BUILT_IN, file) ? `syntax = "proto3"; ${BUILT_IN[file]}` : undefined;
      const imported = builtIn ?? references.get(file);
      if (common?.nested) root.addJSON(common.nested);
      else if (imported !== undefined) add(imported);
    }
  };
  add(schema);
  root.resolveAll();
  return messages;
}

/** By the path from the file to the message that was written. No steps stand for the first message. */
function chosen(input: Decoding, messages: Type[]): Type {
  const steps = input.at < input.end ? Number(input.zigzag()) : 0;
  let type = steps === 0 ? messages[0] : undefined;
  for (let step = 0; step < steps && input.at < input.end; step++) {
    type = (type ? messagesIn(type) : messages)[Number(input.zigzag())];
    if (!type) break;
  }
  if (type) return type;
  // The serializer for KafkaJS writes no path. No field's tag is below 8, and few paths have four steps.
  if (!messages[0] || input.bytes[0]! < 8)
    throw new Malformed('it names a message that the schema does not have');
  input.at = 0;
  return messages[0];
}

/** Fields keep the names that the schema gives them. Throws if the schema cannot be parsed. */
export function compileProtobuf(
  schema: string,
  references: Map<string, string>,
): (decoding: Decoding, frame: Frame) => void {
  const messages = load(schema, references);
  return (decoding, { afterId, body }) => {
    if (!afterId && body.length === 0) throw new Malformed('it is cut short');
    const type = chosen(afterId ? new Decoding(afterId, decoding.bounds) : decoding, messages);
    writeMessage(decoding, type, readFields(decoding));
    decoding.at = body.length;
  };
}
