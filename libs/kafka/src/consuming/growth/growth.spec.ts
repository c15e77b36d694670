import { expect, test } from '@jest/globals';
import { Growth } from './growth.js';

const [PARTITIONS, BACKLOG, PAGE, STEP] = [100, 5000, 500, 10];
const recordsFrom = (first, count) =>
  Array.from({ length: Math.min(count, BACKLOG - first) }, (_, index) => ({
    offset: first + index,
    timestamp: first + index,
    key: null,
  }));

test('looking ahead reads a backlog about once, however often its reader commits', async () => {
  let [committed, read] = [0, 0];
  const inFirst = (value) => Array.from({ length: PARTITIONS }, (_, partition) => (partition ? 0 : value));
  const offsets = () => inFirst(committed).map((offset) => ({ offset, metadata: `@${Date.now() + 60_000}` }));
  const growth = new Growth('events', offsets(), {
    order: { keysOf: ({ offset }) => [`key ${offset % 7}`], graceMs: 60_000, overtakingMs: 0 },
    cluster: { layouts: async () => new Map() },
    browser: {
      offsets: async () => inFirst(BACKLOG),
      read: async (_, offset) => {
        const records = recordsFrom(offset, PAGE);
        read += records.length;
        return { records, nextOffset: offset + records.length };
      },
    },
    committed: async () => offsets(),
    log: { info() {} },
  });

  for (; committed < BACKLOG; committed += STEP)
    expect(await growth.clearance(0, recordsFrom(committed, STEP))).toBe(STEP);
  expect(read).toBeGreaterThanOrEqual(BACKLOG);
  expect(read).toBeLessThan(2 * BACKLOG);
});
