/** The three steps that replace a tenant's data key. Each is decided from the stream alone, so any run can take the next. */
import { wrappedKeysIn, type Keyring, type Sealed, type WrappedKeys } from '#directory';
import type { TenantEvent } from '../tenants/tenant.js';
import type { KeyHistory } from './key-histories.js';

export type KeyStep = (history: KeyHistory) => TenantEvent | undefined;

function happenedBy({ events }: KeyHistory, type: TenantEvent['type'], position: bigint): boolean {
  const last = events.findLast((event) => event.type === type);
  return last !== undefined && BigInt(last.position) <= position;
}

/** For a tenant whose data key another master key has ever wrapped, unless a key that only this one has wrapped is on its way. */
export function addKey(keyring: Keyring): KeyStep {
  return ({ tenant, events }) => {
    const { id } = tenant;
    const isSafe = ({ data }: { data: object }): boolean =>
      wrappedKeysIn(data).every((wrapped) => keyring.isUnderMaster(wrapped, id));
    const isUnderWay = wrappedKeysIn(tenant).length > 1;
    const since = isUnderWay ? events.findLastIndex(({ type }) => type === 'DataKeyAdded') : 0;
    if (events.slice(since).every(isSafe)) return undefined;
    return { type: 'DataKeyAdded', data: { nextDataKey: keyring.newDataKey(id) } };
  };
}

/** The events up to `published` are on the directory topic, so no reader meets a value before its key. */
export function replaceKey(keyring: Keyring, published: bigint): KeyStep {
  return (history) => {
    const { tenant } = history;
    if (!tenant.nextDataKey || !happenedBy(history, 'DataKeyAdded', published)) return undefined;
    const { dataKey, nextDataKey, oldDataKeys = [] } = keyring.rewrapped(tenant) ?? tenant;
    return {
      type: 'DataKeyReplaced',
      data: { dataKey: nextDataKey!, oldDataKeys: [dataKey, ...oldDataKeys] },
    };
  };
}

/** Nothing needs the keys that were replaced up to `resealed`. One that another run replaced since is that run's to drop. */
export function dropOldKeys(resealed: bigint): KeyStep {
  return (history) => {
    const { oldDataKeys, nextDataKey } = history.tenant;
    return oldDataKeys && !nextDataKey && happenedBy(history, 'DataKeyReplaced', resealed)
      ? { type: 'OldDataKeysDropped', data: {} }
      : undefined;
  };
}

/** An earlier event's data, as if the tenant had never had another key. */
export function withOnlyKey(data: Partial<WrappedKeys>, key: Sealed): Partial<WrappedKeys> {
  return {
    ...data,
    ...(data.dataKey && { dataKey: key }),
    ...(data.nextDataKey && { nextDataKey: key }),
    ...(data.oldDataKeys && { oldDataKeys: [] }),
  };
}
