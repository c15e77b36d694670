import { KINDS } from '#destinations';
import { isJsonObject, type Json, type JsonObject } from '#values';
import type { Kind } from './entries.js';

const isText = (value: Json | undefined): boolean => typeof value === 'string';
const isTexts = (value: Json | undefined): boolean => Array.isArray(value) && value.every(isText);
const isObjectOrNull = (value: Json | undefined): boolean => value === null || isJsonObject(value);
/** With room to count on from it. */
const isOrdinal = (value: Json | undefined): boolean =>
  Number.isInteger(value) && (value as number) < 2 ** 52;

const STATES: Record<Kind, (state: JsonObject) => boolean> = {
  tenant: ({ id, incarnation, dataKey }) => [id, incarnation, dataKey].every(isText),
  key: ({ id, tenant, hash, permissions }) => [id, tenant, hash].every(isText) && isTexts(permissions),
  operatorKey: ({ id, hash, permissions, tenants, eventTypes }) =>
    [id, hash].every(isText) &&
    isTexts(permissions) &&
    [tenants, eventTypes].every((names) => names === null || isTexts(names)),
  type: ({ name, schema }) => isText(name) && isObjectOrNull(schema),
  plan: ({ name, eventTypes, hide }) =>
    isText(name) && isTexts(eventTypes) && isJsonObject(hide) && Object.values(hide).every(isTexts),
  dialect: ({ name, body, headers, retry, success }) =>
    isText(name) && [body, headers, retry, success].every(isJsonObject),
  subscription: ({
    id,
    tenant,
    dialect,
    secret,
    createdAt,
    number,
    eventTypes,
    filter,
    headers,
    retry,
    destination,
  }) =>
    [id, tenant, dialect, secret, createdAt].every(isText) &&
    isOrdinal(number) &&
    isTexts(eventTypes) &&
    isJsonObject(headers) &&
    [filter, retry].every(isObjectOrNull) &&
    (!destination || (isJsonObject(destination) && Object.hasOwn(KINDS, destination.type as string))),
  source: ({ topic, format, reading, map, filter, start }) =>
    [topic, format, reading].every(isText) &&
    [map, filter].every(isObjectOrNull) &&
    isJsonObject(start) &&
    Array.isArray(start.offsets),
};

/** Whether it has the fields that every process relies on. A kind that a later release added passes. */
export function isSound(record: object): boolean {
  const { generation, kind, id, version, state } = record as JsonObject;
  if (!isOrdinal(generation) || typeof kind !== 'string') return false;
  if (kind === 'complete' || !Object.hasOwn(STATES, kind)) return true;
  return (
    isText(id) &&
    isOrdinal(version) &&
    (state === null || (isJsonObject(state) && STATES[kind as Kind](state)))
  );
}
