import protobuf, { type Namespace, type Type } from 'protobufjs';
import { Decoding, Malformed } from './decoding.js';
import type { Frame } from './framing.js';
import { BUILT_IN } from './protobuf-built-ins.js';
import { writeMessage } from './protobuf-json.js';
import { readFields } from './protobuf-wire.js';

const PARSING = { keepCase: true };
/** An Any may hold one of these, though the schema does not import it. */
const WELL_KNOWN = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers']
  .map((name) => `import "google/protobuf/${name}.proto";`)
  .join(' ');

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
      const imported = BUILT_IN.get(file) ?? references.get(file);
      if (common?.nested) root.addJSON(common.nested);
      else if (imported !== undefined) add(imported);
    }
  };
  add(schema);
  add(WELL_KNOWN);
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

/** Fields keep the schema's names. What it gives names the message that was read. Throws if the schema cannot be parsed. */
export function compileProtobuf(
  schema: string,
  references: Map<string, string>,
): (decoding: Decoding, frame: Frame) => string {
  const messages = load(schema, references);
  const names = new Map<Type, string>();
  return (decoding, { afterId, body }) => {
    if (!afterId && body.length === 0) throw new Malformed('it is cut short');
    const type = chosen(afterId ? new Decoding(afterId, decoding.bounds) : decoding, messages);
    writeMessage(decoding, type, readFields(decoding));
    decoding.at = body.length;
    if (!names.has(type)) names.set(type, type.fullName.slice(1));
    return names.get(type)!;
  };
}
