import type { Dialect } from '#dialects';
import type { EventType, Plan } from '#directory';
import type { CatalogEntry } from '#events';
import type { FieldError, JsonObject } from '#values';
import type { Page, PageRequest } from '../pages.js';
import type { By, Changes, InTenant, Named, Saved, Tagged } from './requests.js';

export type EventTypeFields = Omit<EventType, 'name' | 'createdAt' | 'updatedAt'>;

export interface CatalogImport {
  created: number;
  updated: number;
  unchanged: number;
}

export interface CatalogApi {
  /** All of them, or none. `errors` were found in reading them, and are refused together with the rest. */
  putAll(
    request: By & { entries: CatalogEntry[]; errors: FieldError[]; dryRun?: boolean },
  ): Promise<CatalogImport>;
  put(request: Named & By & { fields: Changes<EventTypeFields> }): Promise<Saved<EventType>>;
  get(request: Named): Promise<Tagged<EventType>>;
  list(request: PageRequest): Promise<Page<EventType>>;
  delete(request: Named & By): Promise<void>;
}

export type PlanFields = Pick<Plan, 'eventTypes' | 'hide' | 'maxSubscriptions'>;

export interface PlansApi {
  put(request: Named & By & { fields: PlanFields }): Promise<Saved<Plan>>;
  get(request: Named): Promise<Tagged<Plan>>;
  list(request: PageRequest): Promise<Page<Plan>>;
  delete(request: Named & By): Promise<void>;
}

export interface DialectView extends Dialect {
  /** A preset cannot be changed or deleted. */
  preset: boolean;
}

export interface DialectsApi {
  put(request: Named & By & { definition: JsonObject }): Promise<Saved<DialectView>>;
  get(request: Named & Partial<InTenant>): Promise<Tagged<DialectView>>;
  /** The operator's own, newest first, and then the presets. A tenant sees only those of the operator's that it uses. */
  list(request: PageRequest & Partial<InTenant>): Promise<Page<DialectView>>;
  delete(request: Named & By): Promise<void>;
  /** From delivery: a dialect as it was at that time, even if it has been deleted since. Null for a preset as it is now. */
  asOf(request: Named & { at: string }): Promise<Dialect | null>;
}
