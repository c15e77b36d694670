import type { Permission, Provenance } from '#directory';
import type { FieldError, JsonObject } from '#values';
import type { Page, PageRequest } from '../pages.js';
import type { EventTypeFields, PlanFields } from './catalog.js';
import type { OperatorKeyTerms } from './operators.js';
import type { By, Changes, InTenant } from './requests.js';
import type { SourceFields } from './sources.js';
import type { SubscriptionFields } from './subscriptions.js';
import type { TenantFields } from './tenants.js';

export interface HashedKey {
  id?: string;
  hash: string;
  hint?: string;
}

export interface OperatorKeyLine extends HashedKey {
  kind: 'operatorKey';
  terms: OperatorKeyTerms;
}

export interface KeyLine extends InTenant, HashedKey {
  kind: 'key';
  name?: string | null;
  permissions: Permission[];
}

export interface SubscriptionLine extends InTenant, Omit<Provenance, 'imported'> {
  kind: 'subscription';
  id?: string;
  number?: number;
  /** What stands in for the handshake, if its dialect has one. */
  verification: 'verified' | 'failed';
  /** Replaced secrets that still sign, newest first. */
  oldSecrets: { secret: string; until: string }[];
  fields: Changes<SubscriptionFields>;
}

/** A line of an import whose shape has been checked. */
export type ImportLine =
  | { kind: 'dialect'; name: string; definition: JsonObject }
  | { kind: 'eventType'; name: string; fields: Changes<EventTypeFields> }
  | { kind: 'plan'; name: string; fields: PlanFields }
  | { kind: 'source'; topic: string; fields: SourceFields }
  | { kind: 'tenant'; id: string; fields: Changes<TenantFields> }
  | KeyLine
  | OperatorKeyLine
  | SubscriptionLine;

export interface LineOutcome {
  /** A line is `skipped` if what it names was deleted or revoked here. */
  outcome: 'created' | 'updated' | 'unchanged' | 'skipped' | 'failed';
  errors: FieldError[];
  notes: string[];
}

/** One thing in which the installation differs from its files. */
export interface Difference {
  /** What is `extra` is removed only by pruning. */
  change: 'create' | 'update' | 'remove' | 'extra';
  kind: ImportLine['kind'];
  /** Its name or id, after its tenant's if it has one. */
  name: string;
  /** Of an update: the names of those that differ. */
  fields: string[];
}

export interface Reconciliation {
  differences: Difference[];
  /** Stands for all that is to be removed. */
  removals: string;
  notes: string[];
}

export interface ImportsApi {
  /** Makes the installation match the lines, wholly or not at all. An error's field begins with its line's place, as in `[0].name`. */
  reconcile(
    request: By & { lines: ImportLine[]; dryRun: boolean; prune: boolean; removals?: string },
  ): Promise<Reconciliation>;
  /** Stores the good lines in one transaction, in order, and tells nobody of them. */
  apply(request: By & { lines: ImportLine[]; dryRun: boolean }): Promise<LineOutcome[]>;
}

export interface ExportsApi {
  /** Oldest first, and each kind after those that it needs. */
  page(request: PageRequest & { secrets: boolean }): Promise<Page<JsonObject>>;
}
