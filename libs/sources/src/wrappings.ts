/* What producers put around their JSON. */
import { attributeValue, trimmed } from '#events';
import { isJson, splitJson } from '#values';
import { connectValue } from './connect-values.js';

const CONNECT_OPENING = /^\{\s*"(schema|payload)"/;
export const DEEPEST = 1100;

/** The object or array that a JSON string holds, as an outbox's text column gives it. Other JSON is given back. */
export function unquoted(json: Buffer): Buffer {
  if (json[0] !== 0x22 || !isJson(json)) return json;
  const inner = trimmed(Buffer.from(attributeValue(json)!));
  return (inner[0] === 0x7b || inner[0] === 0x5b) && isJson(inner) ? inner : json;
}

/** The payload, if the JSON is Kafka Connect's envelope. */
export function connectPayload(json: Buffer): Buffer | undefined {
  const parts = connectParts(json);
  return parts && connectValue(parts.payload, parts.schema);
}

/** The name of the schema in Kafka Connect's envelope, as JSON. */
export function connectName(json: Buffer): Buffer | undefined {
  const schema = connectParts(json)?.schema;
  const parts = schema && splitJson(schema, DEEPEST, 0, (name) => name === 'name');
  return parts?.kind === 'object' ? parts.members.get('name') : undefined;
}

/** The envelope has these two members, and nothing else. */
function connectParts(json: Buffer): { schema: Buffer; payload: Buffer } | undefined {
  if (!CONNECT_OPENING.test(json.toString('latin1', 0, 40)) || !isJson(json)) return undefined;
  let count = 0;
  const parts = splitJson(json, DEEPEST, 0, () => ++count <= 2);
  if (parts.kind !== 'object' || count !== 2) return undefined;
  const [schema, payload] = [parts.members.get('schema'), parts.members.get('payload')];
  if (!payload || !schema || (schema[0] !== 0x7b && schema[0] !== 0x6e)) return undefined;
  return { schema, payload };
}

export function unwrapped(json: Buffer): Buffer {
  return unquoted(connectPayload(json) ?? json);
}

/** Connect's converter before Kafka 2.0 spells a missing value out. A null that has a schema is a value. */
const NO_VALUE = Buffer.from('{"schema":null,"payload":null}');

export const hasNoValue = (value: Buffer | null): boolean => value === null || value.equals(NO_VALUE);
