import type { Keyring } from '#directory';
import type { EventStore } from '../event-store/event-store.js';
import { tenantAggregate } from './tenant.js';

export interface RotationCounts {
  tenants: number;
  rewrapped: number;
}

/** Puts every tenant's data key under the present master key, by one more event each. It can be run again. */
export async function rewrapDataKeys(store: EventStore, keyring: Keyring): Promise<RotationCounts> {
  const tenants = await store.states.all('tenant');
  // This throws before anything is written, if some tenant is under neither key.
  const behind = tenants.filter((tenant) => keyring.rewrapped(tenant) !== undefined);
  for (const { id } of behind) {
    await store.command({ tenant: id, actor: 'hookyard' }, async (work) => {
      const stream = await work.load(tenantAggregate, id);
      const data = stream.state && keyring.rewrapped(stream.state);
      if (data) await stream.append([{ type: 'DataKeyRewrapped', data }]);
    });
  }
  // An earlier run may have stored a change and failed to publish it.
  await store.published(
    'tenant',
    tenants.map(({ id }) => id),
  );
  return { tenants: tenants.length, rewrapped: behind.length };
}
