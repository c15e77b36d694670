import type { Dialect } from '#dialects';
import type { ApiKey, EventType, Policy, Subscription, SubscriptionSettings, Tenant } from '#directory';
import type { JsonObject } from '#json';
import type { AllowancesContract } from './allowances-contract.js';
import type { PortalContract } from './dashboard-contract.js';
import type { Page, PageRequest } from './pages.js';

/** Who asked: `admin`, a key's id, or `hookyard` for what the system did by itself. */
export interface By {
  actor: string;
}

export interface InTenant {
  tenant: string;
}

export interface One extends InTenant {
  id: string;
}

/** Absent fields stay as they are; null puts a field back to its default. */
export type Changes<Fields> = { [Name in keyof Fields]?: Fields[Name] | null };

export type TenantFields = Pick<Tenant, 'name' | 'dialect' | 'enabled' | 'maxSubscriptions'>;
export type TenantView = Omit<Tenant, 'incarnation' | 'dataKey' | 'deletedAt'>;

export interface TenantsApi {
  put(
    request: InTenant & By & { fields: Changes<TenantFields> },
  ): Promise<{ created: boolean; view: TenantView }>;
  get(request: InTenant): Promise<TenantView>;
  list(request: PageRequest): Promise<Page<TenantView>>;
  delete(request: InTenant & By): Promise<void>;
  /** From delivery: nothing of this deleted tenant is left in its tables. */
  confirmPurged(request: InTenant & { incarnation: string }): Promise<void>;
}

export type KeyView = Omit<ApiKey, 'hash'>;

export interface KeysApi {
  create(request: InTenant & By & Pick<ApiKey, 'name' | 'permissions'>): Promise<KeyView & { key: string }>;
  list(request: InTenant & PageRequest): Promise<Page<KeyView>>;
  revoke(request: One & By): Promise<void>;
}

export type EventTypeFields = Omit<EventType, 'name' | 'createdAt' | 'updatedAt'>;

export interface CatalogApi {
  put(
    request: By & { name: string; fields: Changes<EventTypeFields> },
  ): Promise<{ created: boolean; view: EventType }>;
  get(request: { name: string }): Promise<EventType>;
  list(request: PageRequest): Promise<Page<EventType>>;
  delete(request: By & { name: string }): Promise<void>;
}

export interface DialectView extends Dialect {
  /** A preset cannot be changed or deleted. */
  preset: boolean;
}

export interface DialectsApi {
  put(
    request: By & { name: string; definition: JsonObject },
  ): Promise<{ created: boolean; view: DialectView }>;
  get(request: { name: string }): Promise<DialectView>;
  /** The operator's own, newest first, and then the presets. */
  list(request: PageRequest): Promise<Page<DialectView>>;
  delete(request: By & { name: string }): Promise<void>;
  /** From delivery: an operator's dialect as it was at that time, even if it has been deleted since. */
  asOf(request: { name: string; at: string }): Promise<Dialect | null>;
}

export type SubscriptionFields = Omit<SubscriptionSettings, 'headers'> & {
  headers: Record<string, string>;
  secret: string;
  enabled: boolean;
};

export type SubscriptionView = Omit<SubscriptionFields, 'secret' | keyof Policy> &
  Omit<Policy, 'retry'> & { retry: Omit<Policy['retry'], 'from'> } & Pick<
    Subscription,
    | 'id'
    | 'tenant'
    | 'number'
    | 'verification'
    | 'verificationError'
    | 'disabledReason'
    | 'createdAt'
    | 'updatedAt'
  >;

export interface HistoryEntry {
  version: number;
  type: string;
  actor: string;
  at: string;
  changes: Record<string, unknown>;
}

export type HandshakeVerdict =
  /** `rateLimit` is what the receiver said it can take, in requests a second. */
  { passed: true; rateLimit?: number } | { passed: false; reason: string };

export interface SubscriptionsApi {
  create(
    request: InTenant & By & { fields: Changes<SubscriptionFields> },
  ): Promise<SubscriptionView & { secret: string }>;
  update(request: One & By & { fields: Changes<SubscriptionFields> }): Promise<SubscriptionView>;
  rotateSecret(request: One & By & { overlap: string; secret?: string }): Promise<{ secret: string }>;
  delete(request: One & By): Promise<void>;
  get(request: One): Promise<SubscriptionView>;
  list(request: InTenant & PageRequest): Promise<Page<SubscriptionView>>;
  history(request: One & PageRequest): Promise<Page<HistoryEntry>>;
  /** From delivery. Changes nothing if the subscription was enabled again or moved since that activation. */
  disableFailing(request: One & { activation: number; reason: string }): Promise<void>;
  /** From delivery. Changes nothing if the handshake has started again since that round. */
  concludeHandshake(request: One & { round: number; verdict: HandshakeVerdict }): Promise<void>;
}

/** What the subscriptions service offers the others. */
export interface SubscriptionsContract extends PortalContract, AllowancesContract {
  tenants: TenantsApi;
  keys: KeysApi;
  catalog: CatalogApi;
  dialects: DialectsApi;
  subscriptions: SubscriptionsApi;
}
