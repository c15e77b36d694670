import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { datedId, derivedId, SORTABLE_LENGTH, firstIdAt, sortableId } from './ids.js';

test('sortable ids rise whatever the clock does, and never sort before their time', () => {
  let last = '';
  fc.assert(
    fc.property(fc.integer({ min: 1e12, max: 1e12 + 50 }), (now) => {
      const id = sortableId(now);
      expect([id.length, id > last, id > firstIdAt(now)]).toEqual([SORTABLE_LENGTH, true, true]);
      last = id;
    }),
    { seed: 7 },
  );
});

test('a derived id depends on its parts and on where they divide', () => {
  expect(derivedId('evt', 'a', 'bc')).toBe(derivedId('evt', 'a', Buffer.from('bc')));
  expect(derivedId('evt', 'a', 'bc')).not.toBe(derivedId('evt', 'ab', 'c'));
});

test('a dated id depends on its parts, and sorts by its time', () => {
  expect(datedId('evt', 1e12, 'a')).toBe(datedId('evt', 1e12, Buffer.from('a')));
  expect(datedId('evt', 1e12, 'a')).not.toBe(datedId('evt', 1e12, 'b'));
  const ids = [-1, 31, 32, 1e12, 1e12 + 1].map((time) => datedId('evt', time, String(time)));
  expect(ids.toSorted()).toEqual(ids);
});
