import { hkdfSync, randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { DataKey, UnopenableError } from './data-key.js';
import type { Sealed } from './sealing.js';

const [first, second, third] = [randomBytes(32), randomBytes(32), randomBytes(32)];

test('a signing secret keeps its text and its seed through two replacements of the data key', () => {
  const sealed = new DataKey(first).seal('secret', 'sub');
  const again = new DataKey(second, [first]).reseal(sealed, 'sub', true);
  const last = new DataKey(third, [second]).reseal(again, 'sub', true);
  const seed = Buffer.from(hkdfSync('sha256', first, 'secret', 'derived sub', 32));

  expect(new DataKey(second, [first]).seedOf(sealed, 'sub')).toEqual(seed);
  const dataKey = new DataKey(third);
  expect([dataKey.open(last, 'sub'), dataKey.seedOf(last, 'sub')]).toEqual(['secret', seed]);
  expect(dataKey.seedOf(dataKey.seal('secret', 'sub'), 'sub')).not.toEqual(seed);
  expect(() => new DataKey(first, [second]).open(last, 'sub')).toThrow(UnopenableError);
});

test('a value with a seed opens neither for another owner nor as one without', () => {
  const dataKey = new DataKey(second, [first]);
  const sealed = dataKey.reseal(new DataKey(first).seal('secret', 'sub'), 'sub', true);
  expect(() => dataKey.open(sealed, 'other')).toThrow(UnopenableError);
  expect(() => dataKey.open(sealed.replace('v2.', 'v1.') as Sealed, 'sub')).toThrow(UnopenableError);
});
