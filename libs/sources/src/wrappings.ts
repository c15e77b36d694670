/* What producers put around their JSON. */
import { attributeValue, trimmed } from '#events';
import { checkJson, isJsonObject, parseJson, Refusal, splitJson, stringifyJson, type Json } from '#values';
import { decimalJson } from './registry/index.js';

const CONNECT_OPENING = /^\{\s*"(schema|payload)"/;
const CONNECT_DECIMAL = 'org.apache.kafka.connect.data.Decimal';
const DEBEZIUM_DECIMAL = 'io.debezium.data.VariableScaleDecimal';
const DEEPEST = 1100;

export function isJson(bytes: Buffer): boolean {
  try {
    checkJson(bytes, DEEPEST);
    return true;
  } catch {
    return false;
  }
}

/** The object or array that a JSON string holds, as an outbox's text column gives it. Other JSON is given back. */
export function unquoted(json: Buffer): Buffer {
  if (json[0] !== 0x22 || !isJson(json)) return json;
  const inner = trimmed(Buffer.from(attributeValue(json)!));
  return (inner[0] === 0x7b || inner[0] === 0x5b) && isJson(inner) ? inner : json;
}

function decimal(base64: Json | undefined, scale: Json | undefined): Json | undefined {
  if (typeof base64 !== 'string') return undefined;
  try {
    return parseJson(decimalJson(Buffer.from(base64, 'base64'), Number(scale)));
  } catch {
    const message =
      'A decimal in the record has no scale, or over 300 digits. Set decimal.format=NUMERIC on its converter.';
    throw new Refusal('invalid', 'invalid_json', message);
  }
}

/** By default, Connect writes a decimal as its unscaled bytes in base64, which mean nothing without the schema. */
function withDecimals(value: Json, schema: Json | undefined): Json {
  if (!isJsonObject(schema)) return value;
  const { name, parameters, fields, items, values } = schema;
  if (name === CONNECT_DECIMAL)
    return decimal(value, isJsonObject(parameters) ? parameters.scale : 0) ?? value;
  if (Array.isArray(value)) return value.map((item) => withDecimals(item, items));
  if (!isJsonObject(value)) return value;
  if (name === DEBEZIUM_DECIMAL) return decimal(value.value, value.scale) ?? value;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [
      key,
      withDecimals(member, fieldsOf(fields).get(key) ?? values),
    ]),
  );
}

const indexes = new WeakMap<Json[], Map<Json | undefined, Json>>();

function fieldsOf(fields: Json | undefined): ReadonlyMap<Json | undefined, Json> {
  if (!Array.isArray(fields)) return new Map();
  if (!indexes.has(fields))
    indexes.set(fields, new Map(fields.filter(isJsonObject).map((field) => [field.field, field])));
  return indexes.get(fields)!;
}

/** The payload, if the JSON is Kafka Connect's envelope: `schema` and `payload`, and nothing else. */
export function connectPayload(json: Buffer): Buffer | undefined {
  if (!CONNECT_OPENING.test(json.toString('latin1', 0, 40)) || !isJson(json)) return undefined;
  let count = 0;
  const parts = splitJson(json, DEEPEST, 0, () => ++count <= 2);
  if (parts.kind !== 'object' || count !== 2) return undefined;
  const [schema, payload] = [parts.members.get('schema'), parts.members.get('payload')];
  if (!payload || !schema || (schema[0] !== 0x7b && schema[0] !== 0x6e)) return undefined;
  if (!schema.includes(CONNECT_DECIMAL) && !schema.includes(DEBEZIUM_DECIMAL)) return payload;
  return Buffer.from(stringifyJson(withDecimals(parseJson(payload), parseJson(schema))));
}

export function unwrapped(json: Buffer): Buffer {
  return unquoted(connectPayload(json) ?? json);
}
