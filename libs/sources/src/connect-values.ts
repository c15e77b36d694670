/* Kafka Connect writes decimals as their unscaled bytes, and times as counts. Only their schema says what they mean. */
import { isJsonNumber, isJsonObject, parseJson, Refusal, stringifyJson, type Json } from '#values';
import { CONNECT_DECIMAL, CONNECT_TIMES, DEBEZIUM_DECIMAL, decimalJson } from './registry/index.js';

const NAMES = ['org.apache.kafka.connect.data.', 'io.debezium.time.', DEBEZIUM_DECIMAL];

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

function time(count: Json, name: Json | undefined): string | undefined {
  const words = CONNECT_TIMES.get(name);
  const digits = words && isJsonNumber(count) ? stringifyJson(count) : '';
  return /^-?\d{1,19}$/.test(digits) ? words!(BigInt(digits)) : undefined;
}

const indexes = new WeakMap<Json[], Map<Json | undefined, Json>>();

function fieldsOf(fields: Json | undefined): ReadonlyMap<Json | undefined, Json> {
  if (!Array.isArray(fields)) return new Map();
  if (!indexes.has(fields))
    indexes.set(fields, new Map(fields.filter(isJsonObject).map((field) => [field.field, field])));
  return indexes.get(fields)!;
}

function meant(value: Json, schema: Json | undefined): Json {
  if (!isJsonObject(schema)) return value;
  const { name, parameters, fields, items, keys, values } = schema;
  if (name === CONNECT_DECIMAL)
    return decimal(value, isJsonObject(parameters) ? parameters.scale : 0) ?? value;
  // A map whose keys are not strings is a list of pairs.
  const pair = (item: Json): Json =>
    Array.isArray(item) ? item.map((side, at) => meant(side, at === 0 ? keys : values)) : item;
  if (Array.isArray(value)) return value.map(keys ? pair : (item) => meant(item, items));
  if (!isJsonObject(value)) return time(value, name) ?? value;
  if (name === DEBEZIUM_DECIMAL) return decimal(value.value, value.scale) ?? value;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, meant(member, fieldsOf(fields).get(key) ?? values)]),
  );
}

export function connectValue(payload: Buffer, schema: Buffer): Buffer {
  if (!NAMES.some((name) => schema.includes(name))) return payload;
  return Buffer.from(stringifyJson(meant(parseJson(payload), parseJson(schema))));
}
