import { LRUCache } from 'lru-cache';
import type { EventType, Snapshot } from '#directory';
import {
  awaiting,
  invalidField,
  MINUTE,
  Refusal,
  stringifyJson,
  Thread,
  type JsonObject,
  type Steps,
} from '#values';
import { versionOf } from '../audiences/versions.js';
import type { WebhookEvent } from '../event.js';
import type { CheckRequest } from './check-worker.js';
import { compileSchema, faultAt, type Check, type Verdict } from './compiling.js';

/** On a thread of its own. It is wall time, so it is generous: a busy machine must not turn a good event down. */
const LIMIT_MS = 500;
const MAIN_THREAD_LIMIT_MS = 10;

/** Compiling a longer schema would hold the main thread for over 100 ms. */
const LONGEST_ON_MAIN_THREAD = 32 * 1024;

/** A schema's check, or its text if it is for a thread to compile. */
const checks = new WeakMap<JsonObject, Check | string>();
/** Tenants and types that have just run out of time. They get no thread, so that a flood of such events costs little. */
const costlyLately = new LRUCache<string, true>({ max: 10_000, ttl: MINUTE });
/** A tenant's work of one kind goes in order, so no tenant has more than a few checks waiting here. */
const newThread = (): Thread<CheckRequest, Verdict> =>
  new Thread(new URL('check-worker.js', import.meta.url), MINUTE);
const [forSlowChecks, forLargeSchemas] = [newThread(), newThread()];

function* verdictOn(schema: JsonObject, json: string, source: string): Steps<Verdict> {
  let check = checks.get(schema);
  if (!check) {
    const text = stringifyJson(schema);
    checks.set(schema, (check = text.length > LONGEST_ON_MAIN_THREAD ? text : compileSchema(schema)));
  }
  // Twice, since the first try may only have lost the processor.
  for (let tries = 0; tries < 2 && typeof check !== 'string'; tries++) {
    const verdict = check(json, MAIN_THREAD_LIMIT_MS);
    if (verdict !== 'too costly') return verdict;
    yield;
  }
  if (typeof check !== 'string' && costlyLately.has(source)) return 'too costly';
  const [thread, text] =
    typeof check === 'string' ? [forLargeSchemas, check] : [forSlowChecks, stringifyJson(schema)];
  const verdict = yield* awaiting(() => thread.ask({ schema: text, json, limitMs: LIMIT_MS }));
  if (verdict === 'too costly') costlyLately.set(source, true);
  return verdict;
}

/** The type's own schema is that of its newest version, unless that has one. */
export function schemaOf(
  { schema, versions }: Pick<EventType, 'schema' | 'versions'>,
  place: number,
): JsonObject | null {
  return versions?.[place]?.schema ?? (!versions || place === versions.length - 1 ? schema : null);
}

function placeOf(
  { name, versions }: EventType,
  event: Pick<WebhookEvent, 'dataVersion'>,
  path: string,
): number {
  const place = versions ? versionOf(versions, event) : 0;
  if (!versions || [undefined, versions[place]!.dataVersion].includes(event.dataVersion)) return place;
  const known = versions.map(({ dataVersion }) => JSON.stringify(dataVersion)).join(', ');
  throw invalidField(
    `${path && `${path}.`}dataVersion`,
    `Is not a version of ${name}, which has ${known}. Add it to the catalog first.`,
  );
}

/** Throws a Refusal if the catalog has a schema for the event's type and its data breaks it. `path` is its place in a request. */
export function* checkEventData(
  directory: Pick<Snapshot, 'eventType'>,
  tenant: string,
  event: Pick<WebhookEvent, 'type' | 'dataVersion' | 'data'>,
  path = '',
): Steps<void> {
  const type = directory.eventType(event.type);
  const schema = type && schemaOf(type, placeOf(type, event, path));
  if (!schema) return;
  const fault = yield* verdictOn(schema, event.data.toString(), `${tenant} ${type.name}`);
  if (!fault) return;
  const root = path ? `${path}.data` : 'data';
  if (fault === 'too costly') {
    const message = `${root}: Checking it against the schema of ${type.name} took too long. Send smaller data, or have the schema's patterns and references simplified.`;
    throw new Refusal('invalid', 'schema_check_too_costly', message);
  }
  const { field, message } = faultAt(root, fault);
  throw invalidField(field, `${message}, says the schema of ${type.name}. Mend the data, or the schema.`);
}
