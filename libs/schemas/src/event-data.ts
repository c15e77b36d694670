import { LRUCache } from 'lru-cache';
import type { Snapshot } from '#directory';
import { MINUTE } from '#durations';
import type { JsonObject } from '#json';
import { invalidField, Refusal } from '#refusals';
import { compileSchema, faultAt, type Check } from './compiling.js';

/** Wall time, so it is generous: a busy machine must not turn a good event down. */
const LIMIT_MS = 500;
/** For a tenant and type that have just run out of time, so that a flood of such events costs little. */
const SHORT_LIMIT_MS = 10;

const checks = new WeakMap<JsonObject, Check>();
const costlyLately = new LRUCache<string, true>({ max: 10_000, ttl: MINUTE });

/** Throws a Refusal if the catalog has a schema for the event's type and its data breaks it. `path` is its place in a request. */
export function checkEventData(
  directory: Pick<Snapshot, 'eventType'>,
  tenant: string,
  event: { type: string; data: Buffer },
  path = '',
): void {
  const type = directory.eventType(event.type);
  if (!type?.schema) return;
  let check = checks.get(type.schema);
  if (!check) checks.set(type.schema, (check = compileSchema(type.schema)));

  const source = `${tenant} ${type.name}`;
  const isSuspect = costlyLately.has(source);
  const fault = check(event.data.toString(), isSuspect ? SHORT_LIMIT_MS : LIMIT_MS);
  if (!fault) return;
  const root = path ? `${path}.data` : 'data';
  if (fault === 'too costly') {
    if (!isSuspect) costlyLately.set(source, true);
    const message = `${root}: Checking it against the schema of ${type.name} took too long. Send smaller data, or have the schema's patterns and references simplified.`;
    throw new Refusal('invalid', 'schema_check_too_costly', message);
  }
  const { field, message } = faultAt(root, fault);
  throw invalidField(field, `${message}, says the schema of ${type.name}. Mend the data, or the schema.`);
}
