import { expect, test } from '@jest/globals';
import { BODY_BYTES, envelope, KEYS, LANES, readMark, Workload } from '../workload.js';
import { Ledger } from './ledger.js';

const NO_FAULTS = { missing: 0, repeated: 0, outOfOrder: 0, unexpected: 0, badSignature: 0 };

/** Events 0 and 2 share a key. */
function faultsAfter(...arrivalsBySubscription) {
  const ledger = new Ledger({ round: 1, subscriptions: 2, events: 3 });
  arrivalsBySubscription.forEach((arrivals, subscription) => {
    for (const index of arrivals) ledger.record(subscription, { round: 1, index, key: index % 2 }, 0);
  });
  return ledger.summary().faults;
}

test.each([
  [[1, 0, 2], {}],
  [[0, 1], { missing: 1 }],
  [[0, 1, 1], { missing: 1, repeated: 1 }],
  [[2, 1, 0], { outOfOrder: 1 }],
  [[0, 1, 2, 3], { unexpected: 1 }],
])('the arrivals %j have the faults %j', (arrivals, faults) => {
  expect(faultsAfter([0, 1, 2], arrivals)).toEqual({ ...NO_FAULTS, ...faults });
});

test("the decoy, another round's event and a foreign body are unexpected", () => {
  const ledger = new Ledger({ round: 1, subscriptions: 1, events: 1 });
  for (const text of [new Workload('1', 1).decoy(), new Workload('1', 0).data(0), '{}']) {
    ledger.record(0, readMark(Buffer.from(text)), 0);
  }
  expect(ledger.summary().faults).toEqual({ ...NO_FAULTS, missing: 1, unexpected: 3 });
});

test('latency runs from publishing to the first arrival', () => {
  const ledger = new Ledger({ round: 1, subscriptions: 1, events: 200, timed: true });
  for (let index = 0; index < 200; index++) {
    ledger.record(0, { round: 1, index, key: 0, sentAt: 5000 }, 5000 + (200 - index) * 1000);
  }
  expect(ledger.summary()).toMatchObject({ p50Ms: 100, p99Ms: 198 });
});

test('a workload has 1 KiB bodies and uses every key, each in one lane', () => {
  const workload = new Workload('1', 4);
  const bodies = Array.from({ length: 20_000 }, (_, index) => Buffer.from(envelope(workload.data(index))));
  const marks = bodies.map((body) => readMark(body));
  expect(new Set(bodies.map(({ length }) => length))).toEqual(new Set([BODY_BYTES]));
  expect(new Set(marks.map(({ key }) => key)).size).toBe(KEYS);
  expect(marks.filter(({ index, key }, n) => index !== n || key % LANES !== n % LANES)).toEqual([]);
});
