import {
  decodeDirectoryRecord,
  sealedValuesIn,
  wrappedKeysIn,
  type EntryRecord,
  type Keyring,
  type Sealed,
  type Subscription,
  type Tenant,
} from '#directory';
import { KafkaUnavailableError, type Browser, type IncomingRecord } from '#kafka';
import type { Database } from '#postgres';
import { keyHistories, tenantPages } from './key-histories.js';
import { isBehind, SEALED_TABLES, unwrapper } from './sealed-tables.js';

const TENANTS_OF_SUBSCRIPTIONS = `
  SELECT s.id, t.state FROM subscriptions.states s JOIN subscriptions.states t ON t.kind = 'tenant' AND t.id = s.tenant
  WHERE s.kind = 'subscription' AND s.id = ANY ($1)`;

export interface Inspection {
  database: Database;
  browser: Browser;
  topic: string;
  keyring: Keyring;
  isExposed: (wrappedKey: Sealed, tenant: string) => boolean;
  /** No key can be tried on a subscription whose tenant is gone. It counts if it was written before this generation. */
  generation?: number;
}

/** What an old master key opens, by itself or with a data key that it once wrapped. */
export interface Exposure {
  /** With such a data key in their state or stream, or in the middle of its replacement. */
  tenants: number;
  /** With a value under another data key than their tenant's present one. */
  rows: number;
  /** Of the directory topic, with either. */
  records: number;
}

async function exposedTenants({ database, isExposed }: Inspection): Promise<number> {
  let count = 0;
  for await (const page of tenantPages(database.manager)) {
    for (const { tenant, events } of await keyHistories(database.manager, page)) {
      const keys = [tenant, ...events.map(({ data }) => data)].flatMap(wrappedKeysIn);
      if (wrappedKeysIn(tenant).length > 1 || keys.some((key) => isExposed(key, tenant.id))) count++;
    }
  }
  return count;
}

async function exposedRows({ database, keyring }: Inspection): Promise<number> {
  let count = 0;
  for (const table of SEALED_TABLES) {
    for await (const rows of table.pages(database, keyring))
      count += rows.filter((row) => isBehind(table, row)).length;
  }
  return count;
}

async function exposedAmong(records: IncomingRecord[], inspection: Inspection): Promise<number> {
  const { database, keyring, isExposed, generation: earliest = -Infinity } = inspection;
  const entries = records.map(({ value }) => decodeDirectoryRecord(value) as EntryRecord | undefined);
  const ids = entries.flatMap((entry) => (entry?.kind === 'subscription' ? entry.id : []));
  const rows = await database.rows<{ id: string; state: string | null }>(TENANTS_OF_SUBSCRIPTIONS, [ids]);
  const dataKeyOf = unwrapper(keyring);
  const dataKeys = new Map(rows.map(({ id, state }) => [id, dataKeyOf(state)]));
  return entries.filter((entry) => {
    // Nobody can vouch for what cannot be read.
    if (!entry) return true;
    const { kind, id, state, generation } = entry;
    if (!state || (kind !== 'tenant' && kind !== 'subscription')) return false;
    if (kind === 'tenant') return wrappedKeysIn(state as Tenant).some((key) => isExposed(key, id));
    const dataKey = dataKeys.get(id);
    if (!dataKey) return generation < earliest;
    const { sealedUrls } = state as Subscription;
    return [...sealedValuesIn(state as Subscription), sealedUrls].some(
      (sealed) => sealed && !dataKey.hasSealed(sealed, id),
    );
  }).length;
}

export async function exposedRecords(inspection: Inspection): Promise<number> {
  const { browser, topic } = inspection;
  const edge = async (which: 'start' | 'end'): Promise<number> => (await browser.offsets(topic, which))[0]!;
  let count = 0;
  for (let offset = await edge('start'), end = await edge('end'); offset < end;) {
    const { records, nextOffset } = await browser.read({ topic, partition: 0 }, offset);
    if (nextOffset <= offset)
      throw new KafkaUnavailableError(`The topic ${topic} cannot be read past offset ${offset}.`);
    count += await exposedAmong(records, inspection);
    offset = nextOffset;
  }
  return count;
}

/** Reads every sealed value in the tables, and the directory topic from its start. It changes nothing. */
export async function exposureOf(inspection: Inspection): Promise<Exposure> {
  return {
    tenants: await exposedTenants(inspection),
    rows: await exposedRows(inspection),
    records: await exposedRecords(inspection),
  };
}

/** Undefined if nothing is exposed. */
export function describeExposure({ tenants, rows, records }: Exposure): string | undefined {
  if (tenants + rows + records === 0) return undefined;
  return `tenants' streams: ${tenants}, other rows: ${rows}, directory records: ${records}`;
}
