import { LRUCache } from 'lru-cache';
import { Snapshot, type EventType, type Plan } from '#directory';
import { isSystemEventType, matchesType, namesInPath } from '#filter';
import { isJsonObject, parseJson, stringifyJson, type Json, type JsonObject } from '#values';
import type { WebhookEvent } from '../event.js';

/** The paths that each plan hides, by type. */
const hidden = new WeakMap<Plan, LRUCache<string, string[][]>>();

/** So that a fan-out hides them once. */
const stripped = new WeakMap<Buffer, { paths: string[][]; data: Buffer }>();

/** Hookyard's own types are in every plan. Svix's feature flags name plans: a type is in each plan that is one of its flags. */
export function isInPlan(
  plan: Plan | undefined,
  type: string,
  directory: Pick<Snapshot, 'eventType'>,
): boolean {
  if (!plan || isSystemEventType(type) || plan.eventTypes.some((pattern) => matchesType(pattern, type)))
    return true;
  return directory.eventType(type)?.svix?.featureFlags?.includes(plan.name) ?? false;
}

function pathsHiddenBy(plan: Plan, type: string): string[][] {
  if (!hidden.has(plan)) hidden.set(plan, new LRUCache({ max: 2000 }));
  const byType = hidden.get(plan)!;
  if (!byType.has(type)) {
    const paths = Object.entries(plan.hide).flatMap(([pattern, some]) =>
      matchesType(pattern, type) ? some : [],
    );
    byType.set(
      type,
      paths.map((path) => namesInPath(path) ?? [path]),
    );
  }
  return byType.get(type)!;
}

/** As in a filter, a path goes through every element of an array. */
function remove(value: Json | undefined, names: string[], depth = 0): void {
  if (Array.isArray(value)) for (const item of value) remove(item, names, depth);
  else if (isJsonObject(value) && Object.hasOwn(value, names[depth]!)) {
    if (depth === names.length - 1) delete value[names[depth]!];
    else remove(value[names[depth]!], names, depth + 1);
  }
}

/** It is written anew even if it had none of them, so that its spelling does not tell. */
function without(json: Buffer | string, paths: string[][]): string {
  const value = parseJson(json, Infinity);
  for (const names of paths) remove(value, names);
  return stringifyJson(value);
}

/**
 * The one place where a plan is applied. Whatever a tenant controls or reads gets its events from here. Gives nothing for
 * a type outside the plan.
 */
export function underPlan<Event extends Pick<WebhookEvent, 'tenant' | 'type' | 'data'>>(
  directory: Snapshot,
  event: Event,
): Event | undefined {
  const plan = directory.planOf(event.tenant);
  if (!plan) return event;
  if (!isInPlan(plan, event.type, directory)) return undefined;
  const paths = pathsHiddenBy(plan, event.type);
  if (paths.length === 0 || event.data.length === 0) return event;
  if (stripped.get(event.data)?.paths !== paths)
    stripped.set(event.data, { paths, data: Buffer.from(without(event.data, paths)) });
  return { ...event, data: stripped.get(event.data)!.data };
}

function removeFromSchema(
  schema: Json | undefined,
  names: string[],
  root: JsonObject,
  seen: Set<Json>,
): void {
  if (!isJsonObject(schema) || seen.has(schema)) return;
  seen.add(schema);
  for (const keyword of ['examples', 'example', 'default', 'const', 'enum']) remove(schema[keyword], names);
  const { $ref, properties, required } = schema;
  const steps = typeof $ref === 'string' && $ref.startsWith('#') ? $ref.split('/').slice(1) : undefined;
  const target = steps?.reduce<Json | undefined>(
    (at, step) => (isJsonObject(at) ? at[step.replaceAll('~1', '/').replaceAll('~0', '~')] : undefined),
    root,
  );
  const alike = ['items', 'prefixItems', 'allOf', 'anyOf', 'oneOf', 'then', 'else'].flatMap(
    (keyword) => schema[keyword],
  );
  for (const other of [target, ...alike]) removeFromSchema(other, names, root, seen);

  const [name, ...rest] = names as [string, ...string[]];
  if (rest.length === 0 && Array.isArray(required)) schema.required = required.filter((one) => one !== name);
  if (!isJsonObject(properties)) return;
  if (rest.length === 0) delete properties[name];
  else removeFromSchema(properties[name], rest, root, new Set());
}

/** A type as the catalog shows it to a tenant: without the operator's scripts, or the fields that the plan hides. */
export function typeUnderPlan(plan: Plan | undefined, type: EventType): EventType {
  const paths = plan ? pathsHiddenBy(plan, type.name) : [];
  const pruned = <Schema extends Json | undefined>(schema: Schema): Schema => {
    if (!isJsonObject(schema) || paths.length === 0) return schema;
    const copy = parseJson(stringifyJson(schema)) as JsonObject;
    for (const names of paths) removeFromSchema(copy, names, copy, new Set());
    return copy as Schema;
  };
  const { schema, example, versions, svix } = type;
  const schemas =
    svix?.schemas &&
    Object.fromEntries(Object.entries(svix.schemas).map(([name, one]) => [name, pruned(one)]));
  return {
    ...type,
    schema: pruned(schema),
    example: paths.length > 0 ? parseJson(without(stringifyJson(example), paths)) : example,
    versions:
      versions &&
      versions.map(({ downgrade, ...version }) => ({ ...version, schema: pruned(version.schema) })),
    svix: svix && { ...svix, schemas: schemas ?? null },
  };
}
