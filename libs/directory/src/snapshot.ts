import { PRESETS, type Dialect } from '#dialects';
import type {
  ApiKey,
  Entries,
  EventType,
  Kind,
  OperatorKey,
  Plan,
  Source,
  Subscription,
  Tenant,
} from './entries.js';
import { canSend } from './policy.js';
import { presetNamed, type DirectoryRecord, type EntryRecord } from './records.js';

type Table<K extends Kind> = Map<string, { version: number; state: Entries[K] | null }>;

const NO_SUBSCRIPTIONS: readonly Subscription[] = [];

const NO_TYPES: Omit<Plan, 'name'> = {
  eventTypes: [],
  hide: {},
  maxSubscriptions: null,
  createdAt: '',
  updatedAt: '',
};

/** The other names of an entry, as the keys of an index. */
function aliasesOf(kind: Kind, state: Entries[Kind] | null | undefined): string[] {
  if (!state || (kind !== 'tenant' && kind !== 'subscription')) return [];
  const { svix, deletedAt } = state as Tenant;
  const { tenant = '', externalId } = state as Subscription;
  const names = deletedAt ? [] : [externalId, svix?.id, svix?.uid];
  return names.flatMap((name) => (name ? `${tenant} ${name}` : []));
}

/** One generation of the directory. States are never changed in place, so readers may cache by identity. */
export class Snapshot {
  /** Whether some of its records could not be read. It is then never complete. */
  damaged = false;
  /** The sum of its entries' versions. Of two copies of the same directory, the one that lost records has less. */
  weight = 0;
  #ended = false;
  /** Whether a record came late. Compaction would keep that one, so the publisher has to write all anew. */
  sawStale = false;
  readonly #tables: { [K in Kind]: Table<K> } = {
    tenant: new Map(),
    key: new Map(),
    operatorKey: new Map(),
    type: new Map(),
    plan: new Map(),
    dialect: new Map(),
    subscription: new Map(),
    source: new Map(),
  };
  readonly #keysByHash = new Map<string, ApiKey | OperatorKey>();
  readonly #idsByAlias = new Map<string, string>();
  readonly #subscriptionsByTenant = new Map<string, Map<string, Subscription>>();
  readonly #subscriptionLists = new Map<string, readonly Subscription[]>();

  constructor(readonly generation: number) {}

  get complete(): boolean {
    return this.#ended && !this.damaged;
  }

  /** Takes the record in, unless a later one is already here. */
  apply(record: DirectoryRecord): boolean {
    const taken = record.generation === this.generation && (record.kind === 'complete' || this.#put(record));
    if (!taken) this.sawStale = true;
    else if (record.kind === 'complete') this.#ended = true;
    return taken;
  }

  /** Whether this version of an entry has not come yet. */
  lacks(kind: Kind, id: string, version: number): boolean {
    return Object.hasOwn(this.#tables, kind) && (this.#tables[kind].get(id)?.version ?? 0) < version;
  }

  /** Every entry of a kind, with those that were deleted. */
  entries<K extends Kind>(kind: K): ReadonlyMap<string, { version: number; state: Entries[K] | null }> {
    return this.#tables[kind];
  }

  /** Undefined if there is no such entry now. */
  versionOf(kind: Kind, id: string): number | undefined {
    const entry = this.#tables[kind].get(id);
    return entry?.state ? entry.version : undefined;
  }

  /** A tenant that is being deleted is already gone here. */
  tenant(id: string): Tenant | undefined {
    const tenant = this.#get('tenant', id);
    return tenant?.deletedAt === null ? tenant : undefined;
  }

  /** By its id or uid in Svix's API. A tenant that did not come that way goes by its own id there. */
  application(name: string): Tenant | undefined {
    const named = this.tenant(this.#idsByAlias.get(` ${name}`) ?? '');
    return named ?? (this.tenant(name)?.svix ? undefined : this.tenant(name));
  }

  /** Every tenant, those being deleted included. */
  tenants(): Tenant[] {
    return this.#all('tenant');
  }

  keyWithHash(hash: string): ApiKey | OperatorKey | undefined {
    return this.#keysByHash.get(hash);
  }

  eventType(name: string): EventType | undefined {
    return this.#get('type', name.toLowerCase());
  }

  eventTypes(): EventType[] {
    return this.#all('type');
  }

  /** Undefined for a tenant without one. A plan in use cannot be deleted, and one that is missing all the same allows nothing. */
  planOf(tenant: string): Plan | undefined {
    const name = this.#get('tenant', tenant)?.plan;
    return name ? (this.#get('plan', name) ?? { ...NO_TYPES, name }) : undefined;
  }

  dialect(name: string): Dialect | undefined {
    return this.#get('dialect', name) ?? presetNamed(name);
  }

  dialects(): Dialect[] {
    return [...PRESETS.values(), ...this.#all('dialect')];
  }

  /** A dialect in use cannot be deleted, so a subscription's is always here. */
  dialectOf(subscription: Subscription): Dialect {
    const dialect = this.dialect(subscription.dialect);
    if (!dialect) throw new Error(`The directory lacks the dialect of ${subscription.id}`);
    return dialect;
  }

  subscription(id: string): Subscription | undefined {
    return this.#get('subscription', id);
  }

  /** Whether requests may leave for it now. Nothing is sent to a tenant that is disabled. */
  isSending(subscription: Subscription): boolean {
    return canSend(subscription) && this.tenant(subscription.tenant)?.enabled === true;
  }

  /** By its id, or by one that its partner knows. */
  subscriptionCalled(tenant: string, name: string): Subscription | undefined {
    const own = this.subscription(name);
    return own?.tenant === tenant ? own : this.subscription(this.#idsByAlias.get(`${tenant} ${name}`) ?? '');
  }

  plan(name: string): Plan | undefined {
    return this.#get('plan', name);
  }

  source(topic: string): Source | undefined {
    return this.#get('source', topic);
  }

  sources(): Source[] {
    return this.#all('source');
  }

  /** The same array until one of the tenant's subscriptions changes. */
  subscriptionsOf(tenant: string): readonly Subscription[] {
    let list = this.#subscriptionLists.get(tenant);
    if (list) return list;
    const subscriptions = this.#subscriptionsByTenant.get(tenant);
    if (!subscriptions) return NO_SUBSCRIPTIONS;
    this.#subscriptionLists.set(tenant, (list = [...subscriptions.values()]));
    return list;
  }

  #get<K extends Kind>(kind: K, id: string): Entries[K] | undefined {
    return this.#tables[kind].get(id)?.state ?? undefined;
  }

  #all<K extends Kind>(kind: K): Entries[K][] {
    return [...this.#tables[kind].values()].map(({ state }) => state).filter((state) => state !== null);
  }

  #put<K extends Kind>({ kind, id, version, state }: EntryRecord<K>): boolean {
    // A kind that a later release added is of no use to this one.
    if (!Object.hasOwn(this.#tables, kind)) return true;
    const table: Table<K> = this.#tables[kind];
    const before = table.get(id);
    if (before && before.version > version) return false;
    table.set(id, { version, state });
    this.weight += version - (before?.version ?? 0);
    // Records may come in any order, so the alias may have passed to another entry already.
    for (const alias of aliasesOf(kind, before?.state))
      if (this.#idsByAlias.get(alias) === id) this.#idsByAlias.delete(alias);
    for (const alias of aliasesOf(kind, state)) this.#idsByAlias.set(alias, id);
    if (kind === 'key' || kind === 'operatorKey')
      this.#indexKey(before?.state as ApiKey | null, state as ApiKey | null);
    if (kind === 'subscription') this.#indexSubscription(id, (state ?? before?.state) as Subscription | null);
    return true;
  }

  #indexKey(before: ApiKey | null | undefined, after: ApiKey | null): void {
    if (before) this.#keysByHash.delete(before.hash);
    if (after) this.#keysByHash.set(after.hash, after);
  }

  #indexSubscription(id: string, lastKnown: Subscription | null | undefined): void {
    if (!lastKnown) return;
    const { tenant } = lastKnown;
    const siblings = this.#subscriptionsByTenant.get(tenant) ?? new Map<string, Subscription>();
    if (this.subscription(id)) siblings.set(id, lastKnown);
    else siblings.delete(id);
    if (siblings.size > 0) this.#subscriptionsByTenant.set(tenant, siblings);
    else this.#subscriptionsByTenant.delete(tenant);
    this.#subscriptionLists.delete(tenant);
  }
}
