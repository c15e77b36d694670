import { expect, test } from '@jest/globals';
import { PACE_MS } from './hand.js';
import { Lane } from './lane.js';

const limits = { maxInFlight: 64, rateLimit: null };

function laneAfter(requests, signal, tookMs) {
  const lane = new Lane('s', 't', 0, 0);
  for (let n = 0; n < requests; n++) lane.land(lane.depart(limits, 1000 - tookMs), signal, limits, 1000);
  return lane;
}

test('a lane claims ahead what it has just sent, up to a limit, and nothing after a lull', () => {
  const { hand } = laneAfter(40, 'answered', 5);
  expect([hand.size(1000), hand.size(1000 + PACE_MS), hand.size(1000 + 2 * PACE_MS)]).toEqual([40, 40, 0]);
  expect(laneAfter(5000, 'answered', 5).hand.size(1000)).toBe(512);
});

test('slow answers and overloads earn nothing', () => {
  expect(laneAfter(40, 'answered', PACE_MS).hand.size(1000)).toBe(0);
  expect(laneAfter(40, 'overloaded', 5).hand.size(1000)).toBe(0);
});
