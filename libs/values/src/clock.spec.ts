import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Clock } from './clock.js';

const [START, MINUTE, HOUR] = [Date.UTC(2027, 0, 1), 60_000, 3_600_000];

function aClock() {
  let elapsed = 0;
  const clock = new Clock(START, () => elapsed);
  const run = (ms, shift, isConfirmed = false) => {
    for (const end = elapsed + ms; elapsed < end;)
      clock.follow(START + (elapsed += 2000) + shift, isConfirmed);
  };
  return { clock, run, ahead: () => clock.now() - START - elapsed };
}

test('whatever its reference does, it never goes back, and no wait is much longer than asked', () => {
  const readings = fc.array(
    fc.tuple(fc.integer({ min: -5 * HOUR, max: 5 * HOUR }), fc.boolean(), fc.nat(50)),
  );
  const property = fc.property(readings, (readings) => {
    const { clock, run } = aClock();
    for (const [shift, isConfirmed, count] of readings) {
      const before = clock.now();
      run(2000 * count, shift, isConfirmed);
      expect(clock.now() - before).toBeGreaterThanOrEqual(0.9 * 2000 * count - 1);
    }
  });
  fc.assert(property, { seed: 28 });
});

test.each([HOUR, -HOUR])('a lone step of %d that is soon undone changes nothing', (shift) => {
  const { run, ahead } = aClock();
  run(50_000, shift);
  run(2000, 0);
  expect(ahead()).toBe(0);
});

test('a step forward is taken once it has lasted, or at once if a second clock agrees', () => {
  const [lone, confirmed] = [aClock(), aClock()];
  lone.run(MINUTE + 2000, HOUR);
  confirmed.run(2000, HOUR, true);
  expect([lone.ahead(), confirmed.ahead()]).toEqual([HOUR, HOUR]);
});

test('after a step back, others are told the new time at once, and its own comes round to that', () => {
  const { clock, run, ahead } = aClock();
  run(2000, -MINUTE, true);
  expect([ahead(), clock.now() - clock.wall()]).toEqual([0, MINUTE]);
  run(10 * MINUTE, -MINUTE);
  expect([ahead(), clock.leadMs]).toEqual([-MINUTE, 0]);
});

test("it is never behind another process's time, unless that is absurd", () => {
  const { clock, ahead } = aClock();
  clock.notBefore(START + 100 * HOUR);
  clock.notBefore(START + HOUR);
  clock.notBefore(START + MINUTE);
  expect(ahead()).toBe(HOUR);
});
