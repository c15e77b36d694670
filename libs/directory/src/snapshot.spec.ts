import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Snapshot } from './snapshot.js';

test('in whatever order records come, the highest version of each entry stands', () => {
  const change = fc.record({ id: fc.constantFrom('a', 'b', 'c'), deleted: fc.boolean(), arrival: fc.nat() });
  fc.assert(
    fc.property(fc.array(change), (changes) => {
      const records = changes.map(({ id, deleted, arrival }, version) => {
        return {
          generation: 1,
          kind: 'subscription',
          id,
          version,
          arrival,
          state: deleted ? null : { id, tenant: 't', version },
        };
      });
      const snapshot = new Snapshot(1);
      for (const record of records.toSorted((a, b) => a.arrival - b.arrival)) snapshot.apply(record);
      const latest = [...new Map(records.map(({ id, state }) => [id, state])).values()];
      expect(new Set(snapshot.subscriptionsOf('t'))).toEqual(new Set(latest.filter(Boolean)));
    }),
    { seed: 7 },
  );
});

test('a record of an earlier generation is not taken, and is noticed', () => {
  const snapshot = new Snapshot(2);
  expect(snapshot.apply({ generation: 1, kind: 'complete' })).toBe(false);
  expect(snapshot).toMatchObject({ complete: false, sawStale: true });
});
