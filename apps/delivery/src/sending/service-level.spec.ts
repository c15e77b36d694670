import { expect, test } from '@jest/globals';
import { ServiceLevel } from './service-level.js';

const subscription = { id: 'sub', rateLimit: null, updatedAt: new Date(0).toISOString() };
const quick = { at: 2000, ms: 5, ok: true };

// Each delivery is published at 1,000, queued at 1,200, and first sent at 9,200.
test.each([
  ['behind quick successes', quick, false, {}, 8200],
  ['behind a slow one', { ...quick, ms: 7000 }, false, {}, 200],
  ['behind a failure', { ...quick, ok: false }, false, {}, 200],
  ['behind a retry', quick, true, {}, 200],
  ['after a failure that was over', { at: 500, ms: 5, ok: false }, false, {}, 8200],
  ['under a rate limit', quick, false, { rateLimit: 1 }, 200],
  ['until it was enabled', quick, false, { updatedAt: new Date(9000).toISOString() }, 200],
])('of a wait %s, our part is counted', (_, earlier, isRetry, fields, delay) => {
  const level = new ServiceLevel();
  level.ended('sub', earlier, isRetry);
  expect(level.delayOf({ queuedAt: 1200 }, 1000, 9200, { ...subscription, ...fields })).toBe(delay);
});
