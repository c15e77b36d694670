import { TENANT_FIELDS, type ApiKey, type Permission, type Tenant, type ValuesOf } from '#directory';
import type { OperatorPermission } from '#values';
import type { Page, PageRequest } from '../pages.js';
import type { Actor } from './operators.js';
import type { By, Capability, Changes, InTenant, One, Saved, Tagged, Within } from './requests.js';

export type TenantFields = ValuesOf<typeof TENANT_FIELDS> & Pick<Tenant, 'svix'>;

export type TenantView = Pick<Tenant, 'id'> &
  ValuesOf<typeof TENANT_FIELDS> &
  Pick<Tenant, 'createdAt' | 'updatedAt'>;

export interface TenantsApi {
  /** With `isNew`, a tenant that exists is a conflict. */
  put(
    request: InTenant & By & { fields: Changes<TenantFields>; isNew?: boolean },
  ): Promise<Saved<TenantView>>;
  get(request: InTenant): Promise<Tagged<TenantView>>;
  list(request: PageRequest & Within): Promise<Page<TenantView>>;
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

export interface PortalLinkView {
  id: string;
  tenant: string;
  permissions: Permission[];
  /** `admin`, or the id of the key or the person that made it. */ createdBy: string;
  createdAt: string;
  expiresAt: string;
}

/** What Svix's API may say of a link. */
export interface LinkTerms {
  withheld?: Capability[];
  sessionId?: string;
  featureFlags?: string[];
}

export interface PortalLink extends PortalLinkView, LinkTerms {
  incarnation: string;
  /** Ties the link to the key that made it, so that it ends with that key. */
  makerMark: string; /** Its maker could not read them. */
  hidesPayloads: boolean;
}

type InIncarnation = InTenant & { incarnation: string };

export interface PortalLinksApi {
  create(request: PortalLink & { hash: string }): Promise<void>;
  find(request: { hash: string }): Promise<PortalLink | null>;
  /** Lets all of a tenant's links end by then, or those of these sessions. */
  expire(request: InTenant & { at: string; sessionIds?: string[] }): Promise<void>;
  /** Those that have not expired, and whose key has not been revoked. */
  list(request: InIncarnation & PageRequest): Promise<Page<PortalLinkView>>;
  revoke(request: One): Promise<void>;
}

/** Who a credential belongs to, and what it may do. */
export interface Identity {
  kind: Exclude<Actor['kind'], 'system' | 'unknown'>;
  /** As it appears in histories: `admin`, or the id of the key, link or person. */
  actor: string;
  name: string | null;
  tenant: { id: string; name: string | null; dialect: string | null } | null;
  /** What it may do in a tenant. */
  permissions: Permission[];
  /** Empty for a tenant's key or link. */
  operatorPermissions: OperatorPermission[];
  /** What an operator key is narrowed to. */
  tenants: string[] | null;
  eventTypes: string[] | null;
  seesPayloads: boolean;
  expiresAt: string | null;
}
