import type { Changes, TenantFields } from '#contracts';
import { TENANT_DEFAULTS, type Sealed, type Tenant, type WrappedKeys } from '#directory';
import { notFound, Refusal } from '#values';
import { differences, RESTORED, withDefaults, type Aggregate } from '../event-store/aggregate.js';

type Identity = Pick<Tenant, 'incarnation' | 'dataKey'>;

export type TenantEvent =
  | { type: 'TenantCreated'; data: TenantFields & Identity }
  | { type: 'TenantChanged'; data: Partial<TenantFields> }
  | { type: 'DataKeyRewrapped'; data: WrappedKeys }
  | { type: 'DataKeyAdded'; data: { nextDataKey: Sealed } }
  | { type: 'DataKeyReplaced'; data: { dataKey: Sealed; oldDataKeys: Sealed[] } }
  | { type: 'OldDataKeysDropped'; data: object }
  | { type: 'NumbersSkipped'; data: { skipped: number } }
  | { type: 'TenantDeleted'; data: object }
  | { type: 'TenantPurged'; data: object };

/** Those that hold a data key. */
export const KEY_EVENTS: (TenantEvent['type'] | typeof RESTORED)[] = [
  RESTORED,
  'TenantCreated',
  'DataKeyRewrapped',
  'DataKeyAdded',
  'DataKeyReplaced',
];

export const tenantAggregate: Aggregate<'tenant', TenantEvent> = {
  kind: 'tenant',
  evolve(state, event, { id, at }) {
    switch (event.type) {
      case 'TenantCreated':
        return { id, ...TENANT_DEFAULTS, ...event.data, deletedAt: null, createdAt: at, updatedAt: at };
      case 'TenantChanged':
        return state && { ...state, ...event.data, updatedAt: at };
      case 'DataKeyRewrapped':
      case 'DataKeyAdded':
        return state && { ...state, ...event.data };
      case 'DataKeyReplaced':
        return state && { ...state, ...event.data, nextDataKey: undefined };
      case 'OldDataKeysDropped':
        return state && { ...state, oldDataKeys: undefined };
      case 'NumbersSkipped':
        return state && { ...state, skippedNumbers: event.data.skipped };
      case 'TenantDeleted':
        return state && { ...state, deletedAt: at, updatedAt: at };
      case 'TenantPurged':
        return null;
    }
  },
  labels: ({ deletedAt, dialect, plan, parent }) =>
    deletedAt
      ? []
      : [
          'live',
          ...Object.entries({ dialect, plan, parent }).flatMap(([name, value]) =>
            value ? `${name}:${value}` : [],
          ),
        ],
};

export function putTenant(
  state: Tenant | null,
  changes: Changes<TenantFields>,
  identity: Identity,
): TenantEvent[] {
  const fields = { ...withDefaults(changes, TENANT_DEFAULTS), ...(changes.svix && { svix: changes.svix }) };
  if (!state) return [{ type: 'TenantCreated', data: { ...TENANT_DEFAULTS, ...fields, ...identity } }];
  if (state.deletedAt) {
    const message = `Tenant "${state.id}" was deleted, and its data is still being removed. Try again shortly.`;
    throw new Refusal('conflict', 'tenant_being_deleted', message);
  }
  const data = differences<TenantFields>(state, fields);
  return Object.keys(data).length > 0 ? [{ type: 'TenantChanged', data }] : [];
}

export function confirmPurged(state: Tenant | null, incarnation: string): TenantEvent[] {
  return state?.deletedAt && state.incarnation === incarnation ? [{ type: 'TenantPurged', data: {} }] : [];
}

export function liveTenant(state: Tenant | null, id: string): Tenant {
  if (!state || state.deletedAt) throw notFound('tenant', id);
  return state;
}
