import type { OperatorKey } from '#directory';
import type { Page, PageRequest } from '../pages.js';
import type { By, Period, Within } from './requests.js';

export type OperatorKeyTerms = Pick<
  OperatorKey,
  'name' | 'permissions' | 'tenants' | 'eventTypes' | 'expiresAt'
>;

export interface OperatorKeyView extends Omit<OperatorKey, 'hash'> {
  /** It may be a few seconds behind. */
  lastUsedAt: string | null;
}

export interface OperatorKeysApi {
  create(request: By & { terms: OperatorKeyTerms }): Promise<OperatorKeyView & { key: string }>;
  list(request: PageRequest): Promise<Page<OperatorKeyView>>;
  revoke(request: By & { id: string }): Promise<void>;
  /** From each gateway: when it last saw these keys, by their ids. */
  noteUse(request: { uses: Record<string, string> }): Promise<void>;
}

/** A person's sign-in. */
export interface SessionView {
  id: string;
  /** The person's id in histories and in the audit log. */
  actor: string;
  name: string;
  /** Those of their groups that have a role. */
  groups: string[];
  createdAt: string;
  expiresAt: string;
}

export interface SessionsApi {
  create(request: SessionView & { hash: string }): Promise<void>;
  /** These two leave out those that have ended. */
  find(request: { hash: string }): Promise<SessionView | null>;
  list(request: PageRequest): Promise<Page<SessionView>>;
  end(request: { id: string }): Promise<void>;
}

export interface Actor {
  /** `unknown` had no valid credential. */
  kind: 'admin' | 'operator' | 'user' | 'key' | 'portal' | 'system' | 'unknown';
  id: string | null;
  name: string | null;
}

export interface AuditEntry {
  id: string;
  at: string;
  actor: Actor;
  action: string;
  tenant: string | null;
  target: string | null;
  /** What `failed` on our side may or may not have been done. */
  outcome: 'succeeded' | 'refused' | 'failed';
}

export interface AuditFilters extends Period {
  /** An id or a name. */
  actor?: string;
  action?: string;
}

export interface AuditApi {
  list(request: PageRequest & AuditFilters & Within): Promise<Page<AuditEntry>>;
}

export interface Usage {
  tenant: string;
  /** In UTC, such as 2027-01-31. */
  day: string;
  /** Published events, each counted once. */
  events: number;
  /** Deliveries that had their first attempt. */
  deliveries: number;
  attempts: number;
  /** Of the events' data, counted for each attempt. */
  bytes: number;
}

export interface UsageApi {
  list(request: PageRequest & Period & Within): Promise<Page<Usage>>;
}
