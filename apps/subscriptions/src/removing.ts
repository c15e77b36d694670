import type { Kind } from '#directory';
import { AGGREGATES, ENDINGS } from './aggregates.js';
import { UnitOfWork } from './event-store/unit-of-work.js';
import { tenantAggregate } from './tenants/tenant.js';
import { childrenOf } from './tenants/ties.js';

const STREAMS_AT_ONCE = 200;

/** Deletes these streams, whoever's they are. */
export async function remove(work: UnitOfWork, kind: Kind, ids: string[]): Promise<void> {
  for (let at = 0; at < ids.length; at += STREAMS_AT_ONCE) {
    const some = ids.slice(at, at + STREAMS_AT_ONCE);
    await work.loadAll(AGGREGATES[kind], some);
    for (const id of some)
      work.append(AGGREGATES[kind], { id, tenant: work.stream(kind, id)!.tenant }, [
        { type: ENDINGS[kind], data: {} },
      ]);
    await work.store();
  }
}

/** Its children lose their parent, or a later tenant of that name would get their events. */
export async function removeTenant(work: UnitOfWork, tenant: string): Promise<void> {
  for (const id of await childrenOf(work, tenant))
    work.append(tenantAggregate, { id, tenant: id }, [{ type: 'TenantChanged', data: { parent: null } }]);
  for (const kind of ['key', 'subscription'] as const)
    await remove(work, kind, await work.states.ids(kind, { tenant }));
  await remove(work, 'tenant', [tenant]);
}
