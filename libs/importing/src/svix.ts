/* Svix's objects as ours, for its API and for an import from it alike. A field that is absent stays as it is. */
import { unescape } from 'node:querystring';
import type { Changes, EventTypeFields, SubscriptionFields } from '#contracts';
import type { EventType, Subscription, SvixApplication } from '#directory';
import { isJsonObject, TENANT_ID, type Json, type JsonObject } from '#values';

export interface ApplicationFields {
  name?: string;
  uid?: string | null;
  metadata?: JsonObject | null;
  rateLimit?: number | null;
  throttleRate?: number | null;
}

export interface EndpointFields extends Omit<ApplicationFields, 'name'> {
  url?: string;
  description?: string | null;
  disabled?: boolean | null;
  version?: number | null;
  /** Clients before version 2 call it `filterTypes`. */
  eventTypes?: string[] | null;
  filterTypes?: string[] | null;
  channels?: string[] | null;
  secret?: string | null;
  headers?: Record<string, string> | null;
}

export interface SvixTypeFields {
  description?: string | null;
  groupName?: string | null;
  deprecated?: boolean | null;
  archived?: boolean | null;
  schemas?: JsonObject | null;
  featureFlag?: string | null;
  featureFlags?: string[] | null;
}

/** The first that is set, or null if one is null, or undefined if all are absent. */
function either<Value>(...values: (Value | null | undefined)[]): Value | null | undefined {
  return (
    values.find((value) => value !== null && value !== undefined) ?? values.find((value) => value === null)
  );
}

function or<Value>(given: Value | undefined, kept: Value): Value {
  return given === undefined ? kept : given;
}

/** Producers on Kafka name the tenant, and they know the uid. */
export function tenantIdFor(id: string, uid: string | null | undefined): string {
  return uid && TENANT_ID.test(uid) ? uid : id;
}

export function applicationFrom(
  given: ApplicationFields,
  kept: Partial<SvixApplication> & { id: string },
): SvixApplication {
  return {
    id: kept.id,
    uid: or(given.uid, kept.uid ?? null),
    metadata: or(given.metadata, kept.metadata) ?? {},
    rateLimit: or(either(given.throttleRate, given.rateLimit), kept.rateLimit ?? null),
  };
}

/** Svix's clients decode a secret with or without its prefix. */
export function secretFrom(key: string): string {
  return /^wh(sec|[sp]k\d*)_/.test(key) ? key : `whsec_${key}`;
}

/** Conditions that Svix knows nothing of are kept. */
function filterWith(channels: string[] | null, kept: JsonObject | null | undefined): JsonObject | null {
  const { $channels, ...others } = kept ?? {};
  const filter = channels?.length ? { ...others, $channels: channels } : others;
  return Object.keys(filter).length > 0 ? filter : null;
}

/** Svix sends a URL's user and password by Basic. */
function targetOf(url: string | undefined): Pick<Changes<SubscriptionFields>, 'url' | 'auth'> {
  const parsed = url !== undefined && URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed?.username && !parsed?.password) return { url };
  const auth = {
    type: 'basic' as const,
    username: unescape(parsed.username),
    password: unescape(parsed.password),
  };
  parsed.username = parsed.password = '';
  return { url: parsed.href, auth };
}

export function subscriptionFrom(given: EndpointFields, kept?: Subscription): Changes<SubscriptionFields> {
  const { description, metadata, headers, channels, disabled } = given;
  const types = either(given.eventTypes, given.filterTypes);
  const secret = given.secret ? secretFrom(given.secret) : undefined;
  return {
    ...{ ...targetOf(given.url), metadata, headers, secret },
    description: description === '' ? null : description,
    eventTypes: types === undefined && kept ? undefined : (types ?? ['*']),
    filter: channels === undefined ? undefined : filterWith(channels, kept?.filter),
    rateLimit: either(given.throttleRate, given.rateLimit),
    enabled: disabled === undefined ? undefined : !disabled,
    signature: secret && !secret.startsWith('whsec_') ? 'ed25519' : undefined,
    svix: {
      ...kept?.svix,
      uid: or(given.uid, kept?.svix?.uid ?? null),
      version: given.version ?? kept?.svix?.version ?? 1,
    },
  };
}

/** Those of the newest of a type's schemas. */
export function examplesIn(schemas: JsonObject | null | undefined): Json[] {
  const latest = Object.values(schemas ?? {}).findLast(isJsonObject);
  return Array.isArray(latest?.examples) ? latest.examples : [];
}

export function eventTypeFrom(given: SvixTypeFields, kept?: EventType): Changes<EventTypeFields> {
  const { description, groupName, deprecated, schemas } = given;

  const flags = either(
    given.featureFlags,
    typeof given.featureFlag === 'string' ? [given.featureFlag] : given.featureFlag,
  );
  return {
    description,
    category: groupName,
    status: deprecated === undefined ? undefined : deprecated ? 'deprecated' : 'active',
    // Ours must meet `schema`, if the operator has set one.
    example: kept?.schema ? undefined : examplesIn(schemas)[0],
    svix: {
      schemas: or(schemas, kept?.svix?.schemas ?? null),
      archived: or(given.archived, kept?.svix?.archived) ?? false,
      featureFlags: or(flags, kept?.svix?.featureFlags ?? null),
    },
  };
}
