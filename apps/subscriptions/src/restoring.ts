import type { EntityManager } from 'typeorm';
import {
  Keyring,
  openUrls,
  Snapshot,
  type ApiKey,
  type Entries,
  type Kind,
  type Subscription,
  type Tenant,
} from '#directory';
import { serverMark } from '#postgres';
import { SetupError } from '#values';
import { AGGREGATES, ENDINGS } from './aggregates.js';
import { RESTORED } from './event-store/aggregate.js';
import { UnitOfWork } from './event-store/unit-of-work.js';
import { tenantAggregate } from './tenants/tenant.js';

const MARK = serverMark('subscriptions');
const STREAMS_AT_ONCE = 200;

/** No position may be used twice, since readers keep the entry with the higher one. */
const COUNT_ON = `
  SELECT setval(name, greatest(nextval(name), $1)) FROM pg_get_serial_sequence('subscriptions.stream_events', 'position') name`;

/** A state that only the directory topic has. Null if that knows of its deletion. */
type Newer = [kind: Kind, id: string, state: Entries[Kind] | null];

/** False from a restart, a failover or a restore until the streams have been compared with the topic. */
export async function isCompared(manager: EntityManager): Promise<boolean> {
  const query = `SELECT FROM subscriptions.publication WHERE compared_on = ${MARK}`;
  return (await manager.query<unknown[]>(query)).length > 0;
}

export async function markCompared(manager: EntityManager): Promise<void> {
  await manager.query(`UPDATE subscriptions.publication SET compared_on = ${MARK}`);
}

function cannotCatchUp(tenant: string): SetupError {
  return new SetupError(
    `PostgreSQL is older than Kafka, as after a restore, and cannot catch up: the tenant "${tenant}" has had other keys since. Restore a newer backup, or run "hookyard rebuild" to drop every change since this one.`,
  );
}

async function newerOnTopic(manager: EntityManager, onTopic: Snapshot): Promise<Newer[]> {
  const newer: Newer[] = [];
  let highest = 0;
  for (const kind of Object.keys(ENDINGS) as Kind[]) {
    const query =
      'SELECT id, position::float8, state IS NOT NULL AS "isLive" FROM subscriptions.states WHERE kind = $1';
    const rows = await manager.query<{ id: string; position: number; isLive: boolean }[]>(query, [kind]);
    const stored = new Map(rows.map((row) => [row.id, row]));
    for (const [id, { version, state }] of onTopic.entries(kind)) {
      const row = stored.get(id);
      highest = Math.max(highest, version);
      if (version > (row?.position ?? 0) && (state || row?.isLive)) newer.push([kind, id, state]);
    }
  }
  await manager.query(COUNT_ON, [highest]);
  return newer;
}

/** A stream's history is sealed with its tenant's data key, so it can only go on under the same one. */
function assertSameKeys(stored: Tenant | null, tenant: Tenant, keyring: Keyring): void {
  if (stored && stored.dataKey !== tenant.dataKey) throw cannotCatchUp(tenant.id);
  try {
    keyring.dataKeyOf(tenant);
  } catch {
    throw cannotCatchUp(tenant.id);
  }
}

/** Makes each tenant's next subscription count on from the highest number that came back. */
async function skipNumbers(work: UnitOfWork, restored: Subscription[]): Promise<void> {
  const highest = new Map<string, number>();
  for (const { tenant, number } of restored) highest.set(tenant, Math.max(number, highest.get(tenant) ?? 0));
  await work.loadAll(tenantAggregate, [...highest.keys()]);
  for (const [id, number] of highest) {
    const skipped = number - (await work.states.count('subscription', id)).ever;
    if (skipped > (work.state('tenant', id)?.skippedNumbers ?? 0))
      work.append(tenantAggregate, { id, tenant: id }, [{ type: 'NumbersSkipped', data: { skipped } }]);
  }
  await work.store();
}

/**
 * Takes every change that the directory topic has, and the streams have lost, back into them. So a key that was revoked
 * since a backup stays revoked, and a subscription that was made since gets its events. Gives how many there were.
 */
export async function catchUpWithTopic(
  manager: EntityManager,
  onTopic: Snapshot,
  keyring: Keyring,
): Promise<number> {
  const work = new UnitOfWork(manager, null, 'hookyard');
  const newer = await newerOnTopic(manager, onTopic);
  for (const [kind, id, state] of [...newer]) {
    if (kind !== 'tenant') continue;
    if (state) assertSameKeys(await work.states.get('tenant', id), state as Tenant, keyring);
    // The topic may have forgotten what a purged tenant had.
    else
      for (const owned of ['key', 'subscription'] as const)
        for (const each of await work.states.ids(owned, { tenant: id })) newer.push([owned, each, null]);
  }

  const subscriptions: Subscription[] = [];
  for (let at = 0; at < newer.length; at += STREAMS_AT_ONCE) {
    const some = newer.slice(at, at + STREAMS_AT_ONCE);
    for (const aggregate of Object.values(AGGREGATES))
      await work.loadAll(
        aggregate,
        some.flatMap(([kind, id]) => (kind === aggregate.kind ? id : [])),
      );
    for (const [kind, id, given] of some) {
      if (!given && !work.state(kind, id)) continue;
      let data = given;
      const tenant =
        kind === 'tenant' ? id : (((given ?? work.state(kind, id)) as Partial<ApiKey>).tenant ?? null);
      const owner = onTopic.entries('tenant').get(tenant ?? '')?.state;
      if (given && tenant !== null && !owner) continue;
      if (kind === 'subscription' && given) {
        const { sealedUrls, ...opened } = openUrls(given as Subscription, keyring.dataKeyOf(owner!));
        subscriptions.push((data = opened));
      }
      work.append(AGGREGATES[kind], { id, tenant }, [
        data ? { type: RESTORED, data } : { type: ENDINGS[kind], data: {} },
      ]);
    }
    await work.store();
  }
  await skipNumbers(work, subscriptions);
  return newer.length;
}
