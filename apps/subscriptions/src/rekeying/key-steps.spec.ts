import { expect, test } from '@jest/globals';
import { Keyring } from '#directory';
import { tenantAggregate } from '../tenants/tenant.js';
import { addKey, dropOldKeys, replaceKey } from './key-steps.js';

const leaked = new Keyring('leaked');
const fresh = new Keyring('fresh', 'leaked');
const ALL = 100n;

/** The history after these steps, each of which must be due. An event's position is its place, from 1. */
function given(maker: Keyring, ...steps) {
  const history = { tenant: null, events: [] };
  for (const step of [
    () => ({ type: 'TenantCreated', data: { dataKey: maker.newDataKey('t') } }),
    ...steps,
  ]) {
    const event = step(history);
    history.tenant = tenantAggregate.evolve(history.tenant, event, { id: 't', at: '' });
    history.events.push({ ...event, position: String(history.events.length + 1) });
  }
  return history;
}

test('a tenant gets a new key if another master key has wrapped its own, even before a rotation', () => {
  const rotate = ({ tenant }) => ({ type: 'DataKeyRewrapped', data: fresh.rewrapped(tenant) });
  expect(addKey(fresh)(given(leaked, rotate))).toMatchObject({ type: 'DataKeyAdded' });
  expect(addKey(fresh)(given(fresh))).toBeUndefined();
  expect(addKey(fresh)(given(leaked, addKey(fresh)))).toBeUndefined();
});

test('a key seals only once it is published, and the old one goes only once all is sealed again', () => {
  const added = given(leaked, addKey(fresh));
  expect([1n, 2n].map((at) => replaceKey(fresh, at)(added)?.type)).toEqual([undefined, 'DataKeyReplaced']);
  const replaced = given(leaked, addKey(fresh), replaceKey(fresh, ALL));
  expect([2n, 3n].map((at) => dropOldKeys(at)(replaced)?.type)).toEqual([undefined, 'OldDataKeysDropped']);
});

test('if the new master key leaks halfway, there is a third data key, and both earlier ones still open', () => {
  const third = new Keyring('third', 'fresh');
  const values = [];
  const sealing = (keyring, step) => (history) => {
    values.push(keyring.dataKeyOf(history.tenant).seal('value', 's'));
    return step(history);
  };
  const steps = [fresh, third].flatMap((one) => [sealing(one, addKey(one)), replaceKey(one, ALL)]);
  const dataKey = new Keyring('third').dataKeyOf(given(leaked, ...steps).tenant);
  expect(values.map((value) => dataKey.open(value, 's'))).toEqual(['value', 'value']);
  expect(values.filter((value) => dataKey.hasSealed(value, 's'))).toEqual([]);
});
