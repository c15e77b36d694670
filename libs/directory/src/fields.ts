import validator from 'validator';
import { destinationRule, KINDS, SECRET_FIELDS, type Destination } from '#destinations';
import { MOST_ATTEMPTS, type RetrySettings } from '#dialects';
import {
  DAY,
  described,
  duration,
  flag,
  HIDDEN,
  HOUR,
  json,
  list,
  MINUTE,
  name,
  number,
  object,
  oneOf,
  SECOND,
  source,
  string,
  stringValues,
  text,
  textPairs,
  whole,
  type FieldDeclaration,
  type JsonObject,
} from '#values';
import type { Sealed } from './secrets/index.js';

export const METHODS = ['POST', 'PUT', 'PATCH'] as const;
export type Method = (typeof METHODS)[number];
export const SIGNATURES = ['hmac', 'ed25519'] as const;

export const MAX_SCRIPT_LENGTH = 51_200;
const YEAR = 365 * DAY;

export type ReceiverAuth<Secret = Sealed> =
  | { type: 'basic'; username: string; password: Secret }
  | {
      type: 'oauth2';
      tokenUrl: string;
      clientId: string;
      clientSecret: Secret;
      scope?: string;
      audience?: string;
      resource?: string;
    };

/** In PEM. */
export type ReceiverTls<Secret = Sealed> = { ca?: string; clientCertificate?: string; clientKey?: Secret };

export interface BatchSettings {
  maxEvents: number;
  /** Of the whole body. An event that is larger by itself goes alone. */
  maxBytes?: number;
}

export interface StoredField<Value = unknown> extends FieldDeclaration {
  /** What null goes back to, and what a stored state without the field is read with. */
  default: Value;
  /** The members that are sealed, at any depth, and never shown again. */
  secrets?: string[] | 'all';
}

type Table = Record<string, StoredField>;
export type ValuesOf<Fields extends Table> = { [Name in keyof Fields]: Fields[Name]['default'] };

function field<Value>(declaration: StoredField<Value>): StoredField<Value> {
  return declaration;
}

/** One that is null unless it is set. */
function optional<Value>(declaration: Omit<StoredField, 'default'>): StoredField<Value | null> {
  return { ...declaration, default: null };
}

const email = described({ type: 'string', maxLength: 254 }, (value) =>
  typeof value === 'string' && validator.isEmail(value, { require_tld: false }) && !/["\s\p{C}]/u.test(value)
    ? undefined
    : 'Must be one mail address, such as ops@partner.example, with no name beside it.',
);
const alertEmails = { rule: list(email, 0, 5), example: ['ops@partner.example'] };
const writeOnly = { about: 'Write-only.', example: HIDDEN };

/** What a URL, event type, filter or header may be depends on settings, and is for the subscriptions service to say. */
export const SUBSCRIPTION_FIELDS = {
  url: optional<string>({ rule: string, example: 'https://partner.example/hooks' }),
  module: optional<string>({ rule: text(100), about: 'One of your own modules, in place of a URL.' }),
  destination: optional<Destination>({
    rule: destinationRule,
    secrets: SECRET_FIELDS,
    about: 'In place of a URL. Its credentials are write-only.',
  }),
  eventTypes: field<string[]>({
    rule: list(string, 1, 1000),
    default: [],
    notNull: true,
    about: 'Names, `order.*` or `orders/*` (any depth), or `*`. Letter case is ignored.',
    example: ['order.*'],
  }),
  filter: optional<JsonObject>({
    rule: object(),
    about: 'Conditions on `data`, all of which must hold.',
    example: { shipping_method: 'express' },
  }),
  name: optional<string>({ rule: text(255) }),
  description: optional<string>({ rule: text(2000, { lines: true }) }),
  metadata: optional<JsonObject>({ rule: object(json(16 * 1024)) }),
  dialect: field({
    rule: text(100),
    default: 'standard',
    about: 'The wire format: envelope, headers, signature and retries.',
    example: 'standard',
  }),
  signed: field({ rule: flag, default: true }),
  signature: field<(typeof SIGNATURES)[number]>({ rule: oneOf(SIGNATURES), default: 'hmac' }),
  method: field<Method>({ rule: oneOf(METHODS), default: 'POST' }),
  transform: optional<string>({
    rule: source(MAX_SCRIPT_LENGTH),
    about: 'JavaScript that reshapes or cancels each webhook.',
    example: 'function handler(webhook) { return webhook; }',
  }),
  headers: field<Record<string, Sealed>>({
    rule: object(stringValues),
    default: {},
    secrets: 'all',
    about: 'Sent on every request. Values are write-only.',
    example: { 'X-Partner-Token': HIDDEN },
  }),
  auth: optional<ReceiverAuth>({
    members: {
      type: { rule: oneOf(['oauth2', 'basic']), required: true },
      tokenUrl: { rule: string, example: 'https://partner.example/oauth/token' },
      clientId: { rule: text(1024) },
      clientSecret: { rule: text(4096), ...writeOnly },
      scope: { rule: text(2048) },
      audience: { rule: text(2048) },
      resource: { rule: text(2048) },
      username: { rule: text(1024) },
      password: { rule: text(4096), ...writeOnly },
    },
    secrets: ['password', 'clientSecret'],
  }),
  tls: optional<ReceiverTls>({
    members: {
      ca: { rule: source(32_768) },
      clientCertificate: { rule: source(32_768) },
      clientKey: { rule: source(32_768), ...writeOnly },
    },
    secrets: ['clientKey'],
  }),
  retry: optional<RetrySettings>({
    members: {
      schedule: { rule: list(duration(0, 30 * DAY), 0, 100), notNull: true },
      maxAttempts: { rule: whole(1, MOST_ATTEMPTS), notNull: true },
      maxAge: { rule: duration(SECOND, YEAR), notNull: true },
    },
  }),
  timeout: optional<string>({
    rule: duration(10, MINUTE),
    about: 'For the whole exchange. At most `60s`.',
    example: '30s',
  }),
  ordered: optional<boolean>({
    rule: flag,
    about: 'Events with the same `key` arrive in order, through retries.',
  }),
  maxInFlight: field({ rule: whole(1, 1000), default: 64, about: 'Requests at once.', example: 64 }),
  rateLimit: optional<number>({ rule: number(0.1, 100_000), about: 'Requests a second.', example: 10 }),
  batch: optional<BatchSettings>({
    members: {
      maxEvents: { rule: whole(1, 5000), required: true },
      maxBytes: { rule: whole(1, 8 * 1024 * 1024), notNull: true },
    },
  }),
  disableAfter: optional<{ failures?: number; duration?: string }>({
    members: {
      failures: { rule: whole(1, 1_000_000_000), notNull: true },
      duration: { rule: duration(0, YEAR), notNull: true },
    },
  }),
  includeChildren: field({
    rule: flag,
    default: false,
    about: "It also gets the events of its tenant's children.",
  }),
  dataVersions: optional<Record<string, string>>({
    rule: textPairs(1000),
    about:
      'The version that it gets of each type. Of any other, it is the one that was newest when it was made.',
    example: { 'order.shipped': '1' },
  }),
  coalesce: field({
    rule: flag,
    default: false,
    about: 'Of the deliveries that wait with one key and type, only the newest is sent.',
  }),
  alertEmails: optional<string[]>({
    ...alertEmails,
    about: "Get mail when it fails, is disabled or recovers, in place of its tenant's.",
  }),
} satisfies Table;

export const TENANT_FIELDS = {
  name: optional<string>({ rule: text(255) }),
  dialect: optional<string>({
    rule: text(100),
    about: 'Of subscriptions that name none.',
    example: 'standard',
  }),
  enabled: field({ rule: flag, default: true }),
  labels: field<Record<string, string>>({
    rule: textPairs(50),
    default: {},
    about: 'An event can name its audience by these.',
    example: { region: 'eu' },
  }),
  parent: optional<string>({ rule: name(128), about: 'A tenant that may receive its events too.' }),
  plan: optional<string>({
    rule: name(64),
    about: 'Says which types it gets, and which fields it never sees.',
  }),
  maxSubscriptions: optional<number>({ rule: whole(0, 100_000) }),
  retention: optional<string>({
    rule: duration(HOUR, 3650 * DAY),
    about: "How long its log is kept, if that is shorter than the installation's.",
    example: '7d',
  }),
  alertEmails: field<string[]>({
    ...alertEmails,
    default: [],
    about: 'Get mail when a subscription fails, is disabled or recovers.',
  }),
} satisfies Table;

function defaultsOf<Fields extends Table>(table: Fields): ValuesOf<Fields> {
  return Object.fromEntries(
    Object.entries(table).map(([name, field]) => [name, field.default]),
  ) as ValuesOf<Fields>;
}

export const SUBSCRIPTION_DEFAULTS = defaultsOf(SUBSCRIPTION_FIELDS);
export const TENANT_DEFAULTS = defaultsOf(TENANT_FIELDS);

/** A kind of destination may have some of its own. */
export function subscriptionDefaults(
  destination: Destination | null | undefined,
): typeof SUBSCRIPTION_DEFAULTS {
  return { ...SUBSCRIPTION_DEFAULTS, ...(destination && KINDS[destination.type]?.defaults) };
}

/** Only the declared fields of a state, so that a secret beside them is never shown by oversight. */
export function declaredIn<Fields extends Table>(table: Fields, state: ValuesOf<Fields>): ValuesOf<Fields> {
  return Object.fromEntries(Object.keys(table).map((name) => [name, state[name]])) as ValuesOf<Fields>;
}
