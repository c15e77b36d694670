import { Any, IsNull, MoreThan, Not, type EntityManager } from 'typeorm';
import type { Tenant } from '#directory';
import { StoredEvent, StoredState } from '../event-store/tables.js';
import { KEY_EVENTS } from '../tenants/tenant.js';

const TENANTS_AT_ONCE = 200;

/** A tenant, and those of its events that hold a data key, oldest first. */
export interface KeyHistory {
  tenant: Tenant;
  events: StoredEvent[];
}

/** Every tenant, those being deleted included. */
export async function* tenantPages(manager: EntityManager): AsyncGenerator<Tenant[], void, void> {
  for (let after = ''; ;) {
    const rows = await manager.find(StoredState, {
      where: { kind: 'tenant', id: MoreThan(after), state: Not(IsNull()) },
      order: { id: 'ASC' },
      take: TENANTS_AT_ONCE,
    });
    if (rows.length === 0) return;
    yield rows.map(({ state }) => state as Tenant);
    after = rows.at(-1)!.id;
  }
}

export async function keyHistories(manager: EntityManager, tenants: Tenant[]): Promise<KeyHistory[]> {
  const histories = new Map(tenants.map((tenant) => [tenant.id, { tenant, events: [] as StoredEvent[] }]));
  const events = await manager.find(StoredEvent, {
    where: { kind: 'tenant', id: Any([...histories.keys()]), type: Any(KEY_EVENTS) },
    order: { version: 'ASC' },
  });
  for (const event of events) histories.get(event.id)!.events.push(event);
  return [...histories.values()];
}
