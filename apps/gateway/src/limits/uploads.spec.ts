import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Uploads } from './uploads.js';

const [CHUNK, LARGEST] = [64 * 1024, 16 * 64 * 1024];

test('however they interleave, all uploads end, and memory stays within a few of the largest', async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 16 }), { minLength: 1, maxLength: 40 });
  const property = fc.asyncProperty(sizes, fc.infiniteStream(fc.nat()), async (sizes, choices) => {
    const uploads = new Uploads(LARGEST);
    let open = sizes.map((left) => ({ left, isPaused: false, upload: uploads.begin('a', () => {}) }));
    while (open.length > 0) {
      const free = open.filter(({ isPaused }) => !isPaused);
      expect(free).not.toEqual([]);
      const one = free[choices.next().value % free.length];
      if (one.left-- > 0) one.isPaused = !one.upload.add(CHUNK, () => (one.isPaused = false));
      else if (!one.upload.isWhole) one.upload.finish();
      else {
        one.upload.leave();
        open = open.filter((other) => other !== one);
      }
      const held = open.reduce((sum, { upload }) => sum + upload.bytes, 0);
      expect(held).toBeLessThanOrEqual(4 * LARGEST + 3 * CHUNK * open.length);
      await nextTurn();
    }
  });
  await fc.assert(property, { seed: 28, numRuns: 15 });
});
