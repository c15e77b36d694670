import type { OperatorPermission } from '#values';
import type { Dialect } from '#dialects';
import type { Json, JsonObject } from '#values';
import {
  SUBSCRIPTION_DEFAULTS,
  SUBSCRIPTION_FIELDS,
  TENANT_DEFAULTS,
  TENANT_FIELDS,
  type ValuesOf,
} from './fields.js';
import type { Sealed, WrappedKeys } from './secrets/index.js';

export const PERMISSIONS = ['view', 'edit', 'publish', 'erase', 'pull'] as const;
export type Permission = (typeof PERMISSIONS)[number];

/** What Svix's API knows of an application, and a tenant has no field for. */
export interface SvixApplication {
  id: string;
  uid: string | null;
  metadata: JsonObject;
  /** Of endpoints that are made without one. */
  rateLimit: number | null;
}

export interface Tenant extends ValuesOf<typeof TENANT_FIELDS>, WrappedKeys {
  id: string;
  /** Tells this tenant from a deleted one that had the same id, whose events may still be on a topic. */
  incarnation: string;
  svix?: SvixApplication | null;
  /** An import may bring high subscription numbers. New ones count on from there. */
  skippedNumbers?: number;
  /** Set from the deletion until delivery has removed the tenant's data. */
  deletedAt: string | null;
  createdAt: string;
  updatedAt: string;
}

export interface ApiKey {
  id: string;
  tenant: string;
  name: string | null;
  permissions: Permission[];
  hash: string;
  /** The key's last characters, to tell keys apart by. */
  hint: string;
  createdAt: string;
}

/** A key of one of the company's own teams or programs. */
export interface OperatorKey {
  id: string;
  name: string;
  permissions: OperatorPermission[];
  /** Null is every tenant. */
  tenants: string[] | null;
  /** Names or groups. Null is every type. */
  eventTypes: string[] | null;
  expiresAt: string | null;
  hash: string;
  hint: string;
  createdAt: string;
}

export const EVENT_TYPE_STATUSES = ['active', 'planned', 'deprecated'] as const;

/** Svix's schemas only document a type, so they are kept apart from `schema`, which events must meet. */
export interface SvixEventType {
  schemas: JsonObject | null;
  archived: boolean;
  featureFlags: string[] | null;
}

/** One shape of a type's data. */
export interface DataVersion {
  dataVersion: string;
  schema?: JsonObject;
  /** Defines `function downgrade(data)`, which gives the version before. Without it, the data stays as it is. */
  downgrade?: string;
  sunsetAt?: string;
  /** Set by Hookyard. Subscriptions from before then do not get it unless they ask. */
  addedAt?: string;
}

/** Which types a tenant may get, and which fields it never sees. */
export interface Plan {
  name: string;
  eventTypes: string[];
  /** Paths in `data`, by type or group. */
  hide: Record<string, string[]>;
  maxSubscriptions: number | null;
  createdAt: string;
  updatedAt: string;
}

export interface EventType {
  name: string;
  description: string | null;
  category: string | null;
  status: (typeof EVENT_TYPE_STATUSES)[number];
  schema: JsonObject | null;
  example: Json;
  /** Oldest first. */
  versions?: DataVersion[] | null;
  svix?: SvixEventType | null;
  createdAt: string;
  updatedAt: string;
}

/** A replaced secret, which still signs until its overlap ends. */
export interface OldSecret {
  secret: Sealed;
  until: string;
}

export interface SvixEndpoint {
  uid: string | null;
  version: number;
  /** A transformation that is kept, and does not run. */
  disabledTransform?: string | null;
  /** Its transformation reads them as `webhook.env`. */
  variables?: Record<string, string> | null;
}

/** Where a subscription came from. It never changes. */
export interface Provenance {
  /** The id by which its partner knows it. It serves wherever its own does. */
  externalId?: string;
  imported?: boolean;
  /** Its number was imported too, and not counted out here. */
  broughtNumber?: boolean;
  /** Svix's API gives secrets back, so it does for the endpoints that came that way. */
  readableSecret?: boolean;
  /** Only in the directory, where `url` and `auth.tokenUrl` have their tokens hidden: the two whole, as a JSON pair. */
  sealedUrls?: Sealed;
}

/** What a subscription's owner chooses. Exactly one of `url`, `module` and `destination` is set. Null leaves a choice to the dialect. */
export interface SubscriptionSettings extends ValuesOf<typeof SUBSCRIPTION_FIELDS> {
  /** Of the present secret, if it signs with ed25519. */
  publicKey: string | null;
  svix?: SvixEndpoint | null;
}

export type Verification = 'none' | 'pending' | 'verified' | 'failed';

export interface Subscription extends SubscriptionSettings, Provenance {
  id: string;
  tenant: string;
  /** Counts from 1 within the tenant and is never reused. It ends the id of each of its deliveries. */
  number: number;
  secret: Sealed;
  previousSecret: OldSecret | null;
  /** Those before that one, newest first. */
  olderSecrets?: OldSecret[];
  enabled: boolean;
  disabledAt: string | null;
  disabledReason: string | null;
  verification: Verification;
  /** Why the handshake failed. */
  verificationError: string | null;
  /** Rises whenever the handshake starts again. A verdict holds only for the round that it belongs to. */
  handshakeRound: number;
  /** Rises with each enabling, new target and passed handshake. What delivery learns holds only for the activation it saw. */
  activation: number;
  /** Whether it has ever been both enabled and verified. */
  started: boolean;
  createdAt: string;
  updatedAt: string;
}

export const SOURCE_FORMATS = ['auto', 'json', 'text', 'connect', 'cloudevents', 'avro', 'protobuf'] as const;

/** How the records of a topic become events. */
export interface SourceRules {
  /** A template for each field that the record does not give by itself. */
  map: JsonObject | null;
  filter: JsonObject | null;
  format: (typeof SOURCE_FORMATS)[number];
}

/** Where the reading of a topic begins. A partition that is not covered is read from its start. */
export interface SourceStart {
  /** The offsets hold only for the topic that had this id. */
  topicId: string;
  offsets: number[];
  /** In place of offsets, if the topic could not be asked for them. */
  time: number | null;
}

export interface Source extends SourceRules {
  topic: string;
  /** `now`, `earliest` or a time, as it was given. */
  startAt: string;
  start: SourceStart;
  /** Ends the name of its consumer group. A new one begins at `start`. */
  reading: string;
  createdAt: string;
  updatedAt: string;
}

/** What the directory holds, by kind. Event types are kept under their lower-cased names. */
export interface Entries {
  tenant: Tenant;
  key: ApiKey;
  operatorKey: OperatorKey;
  type: EventType;
  plan: Plan;
  dialect: Dialect;
  subscription: Subscription;
  source: Source;
}

export type Kind = keyof Entries;

const DEFAULTS: Partial<Record<Kind, object>> = {
  tenant: TENANT_DEFAULTS,
  subscription: { ...SUBSCRIPTION_DEFAULTS, publicKey: null },
};

/** A state as it is read from a table or a topic. A field that was declared after it was stored has its default. */
export function readState<K extends Kind>(kind: K, stored: object | null): Entries[K] | null {
  // Stored fields keep their order.
  return stored && ({ ...stored, ...DEFAULTS[kind], ...stored } as Entries[K]);
}
