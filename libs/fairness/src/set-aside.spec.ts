import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { isolating } from './set-aside.js';

test('every sound item is done once and in order, and every other is set aside', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.boolean(), { maxLength: 20 }), async (soundness) => {
      const seen = [];
      await isolating([...soundness.keys()], {
        isOwnFault: () => true,
        async attempt(items) {
          if (!items.every((item) => soundness[item])) throw new Error('bad row');
          seen.push(...items.map((item) => [item, true]));
        },
        setAside: (item) => void seen.push([item, false]),
      });
      expect(seen).toEqual([...soundness.entries()]);
    }),
    { seed: 14 },
  );
});

test('an outage sets nothing aside', async () => {
  const aside = [];
  const attempt = () => Promise.reject(new Error('away'));
  const whole = isolating([1, 2], {
    attempt,
    isOwnFault: () => false,
    setAside: (item) => void aside.push(item),
  });
  await expect(whole).rejects.toThrow('away');
  expect(aside).toEqual([]);
});
