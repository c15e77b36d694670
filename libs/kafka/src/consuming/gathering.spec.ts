import { expect, test } from '@jest/globals';
import { gatheringMs } from './gathering.js';

test.each([
  ['a lone record is never held up', { records: 1, handlingMs: 40, isCaughtUp: true }, 0],
  [
    'nor are those of a handler that mostly waits',
    { records: 50, handlingMs: 10, gatheredMs: 50, isCaughtUp: true },
    0,
  ],
  ['nor is a lag', { records: 100, handlingMs: 10, isCaughtUp: false }, 0],
  ['nor a flood of large batches', { records: 5000, handlingMs: 10, isCaughtUp: true }, 0],
  ['a quick handler waits little', { records: 100, handlingMs: 2, isCaughtUp: true }, 6],
  ['and a slow one no more than 50 ms', { records: 100, handlingMs: 90, isCaughtUp: true }, 50],
])('%s', (_, fetch, ms) => expect(gatheringMs({ gatheredMs: fetch.handlingMs, ...fetch })).toBe(ms));
