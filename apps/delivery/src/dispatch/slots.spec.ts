import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Lane, SLOW_MS } from './lane.js';
import { Slots } from './slots.js';

const limits = { maxInFlight: 64, rateLimit: null };

/** Lets each lane in turn open as many requests as it is granted, and none of them end. */
function fill(total, lanes, now, wanted = () => 64) {
  const slots = new Slots(total, lanes, now);
  for (const [n, lane] of lanes.entries()) {
    for (let granted = slots.grant(lane, Math.max(0, wanted(n) - lane.open)); granted > 0; granted--)
      lane.depart(limits, now);
  }
  return lanes.reduce((open, lane) => open + lane.open, 0);
}

const lanesOf = (count, tenant) =>
  Array.from({ length: count }, (_, n) => new Lane(`s${n}`, tenant ?? `t${n}`, 0, 0));
const newcomer = () => new Lane('new', 'another', 0, 0);

test('fifty receivers that fall silent together leave room at once, and a full share within a second', () => {
  const silent = lanesOf(50);
  fill(2048, silent, 0);
  expect(new Slots(2048, silent, 1).grant(newcomer(), 64)).toBeGreaterThan(0);
  expect(new Slots(2048, silent, SLOW_MS + 1).grant(newcomer(), 64)).toBe(64);
});

test("one tenant's subscriptions never take all the slots", () => {
  const greedy = lanesOf(5000, 'greedy');
  fill(2048, greedy, 0);
  expect(new Slots(2048, greedy, 1).grant(newcomer(), 16)).toBe(16);
});

test('however many are silent, the slow ones grow no further once they hold half', () => {
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: 1, max: 64 }), { minLength: 1, maxLength: 200, size: 'max' }),
      (wishes) => {
        const lanes = lanesOf(wishes.length);
        const first = fill(512, lanes, 0, (n) => wishes[n]);
        const busy = lanes.filter((lane) => lane.open > 0);
        expect(first).toBeLessThanOrEqual(512);
        expect(fill(512, busy, 2 * SLOW_MS)).toBeLessThanOrEqual(Math.max(first, 256));
      },
    ),
    { seed: 7, numRuns: 100 },
  );
});

test('a rate limit is never exceeded by more than its burst, however often it is asked', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 500 }),
      fc.array(fc.nat(400), { maxLength: 100, size: 'max' }),
      (rateLimit, pauses) => {
        const [lane, paced] = [newcomer(), { maxInFlight: 64, rateLimit }];
        let now = 0;
        for (const pause of pauses) {
          for (now += pause; lane.allowance(paced, now) >= 1;) lane.depart(paced, now);
        }
        expect(lane.open).toBeLessThanOrEqual((rateLimit * now) / 1000 + Math.max(1, rateLimit / 20) + 1e-6);
      },
    ),
    { seed: 7, numRuns: 200 },
  );
});
