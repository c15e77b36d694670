import type { EntityManager } from 'typeorm';
import type { Database } from '#postgres';
import { stringifyJson } from '#values';
import type { EventStore } from '../event-store/event-store.js';
import { UnitOfWork } from '../event-store/unit-of-work.js';
import { tenantAggregate } from '../tenants/tenant.js';
import { keyHistories, tenantPages, type KeyHistory } from './key-histories.js';
import { withOnlyKey, type KeyStep } from './key-steps.js';

const REWRITE = `
  UPDATE subscriptions.stream_events e SET data = g.data
  FROM unnest($1::bigint[], $2::text[]) g(position, data) WHERE e.position = g.position`;

async function eraseOldKeys(manager: EntityManager, histories: KeyHistory[]): Promise<void> {
  if (histories.length === 0) return;
  const positions = histories.flatMap(({ events }) => events.map(({ position }) => position));
  const data = histories.flatMap(({ tenant, events }) =>
    events.map((event) => stringifyJson(withOnlyKey(event.data, tenant.dataKey))),
  );
  await manager.query(REWRITE, [positions, data]);
}

/** Takes the step for each tenant that is due for it, a page in each command. Gives their number. */
export async function takeStep(database: Database, store: EventStore, step: KeyStep): Promise<number> {
  let taken = 0;
  for await (const page of tenantPages(database.manager)) {
    const due = (await keyHistories(database.manager, page)).filter(step).map(({ tenant }) => tenant.id);
    if (due.length === 0) continue;
    const takeAll = async (work: UnitOfWork): Promise<number> => {
      await work.loadAll(tenantAggregate, due);
      const tenants = due.flatMap((id) => work.state('tenant', id) ?? []);
      const decided = (await keyHistories(work.manager, tenants)).flatMap((history) => {
        const event = step(history);
        return event ? { ...history, event } : [];
      });
      for (const { tenant, event } of decided)
        work.append(tenantAggregate, { id: tenant.id, tenant: tenant.id }, [event]);
      await work.store();
      // Only with the last step: until then, the old wrapping in its stream is what marks a tenant as not rekeyed.
      await eraseOldKeys(
        work.manager,
        decided.filter(({ event }) => event.type === 'OldDataKeysDropped'),
      );
      return decided.length;
    };
    taken += await store.command({ actor: 'hookyard' }, takeAll, { isLong: true });
  }
  return taken;
}
