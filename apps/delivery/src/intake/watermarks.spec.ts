import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { tenantOrigin } from '#events';
import { advance, countsIn, hasPassed, prune } from './watermarks.js';

/** One reading of a partition from `from`, as the router gives it. The `slow` tenant's records all come late. */
function reading(tenants, from, slow) {
  const records = tenants.map((incarnation, offset) => ({ incarnation, offset })).slice(from);
  const waiting = records.filter(({ incarnation }) => incarnation === slow);
  const firstWaiting = waiting[0]?.offset ?? Infinity;
  return [...records.filter((record) => !waiting.includes(record)), ...waiting].map(
    ({ incarnation, offset }) => ({
      incarnation,
      partitions: 4,
      source: [offset < firstWaiting ? 'events/0' : tenantOrigin('events/0', incarnation), 'lineage', offset],
    }),
  );
}

test('whichever records wait, and wherever the router dies, each is taken once and in its tenant’s order', () => {
  const tenant = fc.constantFrom('a', 'b', 'c');
  const slow = fc.option(tenant);
  const crashes = fc.array(fc.tuple(slow, fc.nat(12)), { maxLength: 3 });
  fc.assert(
    fc.property(fc.array(tenant, { maxLength: 12 }), crashes, slow, (tenants, crashes, lastSlow) => {
      const watermarks = {};
      const taken = [];
      for (const [slow, count] of [...crashes, [lastSlow, Infinity]]) {
        for (const routed of reading(tenants, 0, slow).slice(0, count)) {
          if (advance(watermarks, routed)) taken.push(routed.source[2]);
          prune(watermarks);
        }
      }
      const byTenant = (a, b) => tenants[a].localeCompare(tenants[b]);
      expect(taken.sort(byTenant)).toEqual([...tenants.keys()].sort(byTenant));
    }),
    { seed: 14, numRuns: 500 },
  );
});

test('the watermarks of tenants do not pile up', () => {
  const watermarks = {};
  for (let offset = 0; offset < 1000; offset++)
    advance(watermarks, {
      incarnation: `t${offset}`,
      partitions: 4,
      source: [tenantOrigin('events/0', `t${offset}`), 'lineage', offset],
    });
  prune(watermarks);
  expect(Object.keys(watermarks)).toHaveLength(200);
  advance(watermarks, { incarnation: 't', partitions: 4, source: ['events/0', 'lineage', 1000] });
  prune(watermarks);
  expect(watermarks).toEqual({ '4@events/0': ['lineage', 1000] });
});

test('a watermark says nothing of what is routed over another count of partitions, and goes once that count is past', () => {
  const routed = (offset, partitions) => ({
    incarnation: 't',
    source: ['events/0', 'l', offset],
    partitions,
  });
  const watermarks = {};
  const readings = [routed(3, 4), routed(3, 4), routed(6, 4), routed(5, 4), routed(5, 7), routed(5, 7)];
  expect(readings.map((one) => advance(watermarks, one))).toEqual([true, false, true, false, true, false]);
  expect(countsIn(watermarks)).toEqual([4, 7]);
  expect([hasPassed(watermarks, routed(6, 4)), hasPassed(watermarks, routed(6, 7))]).toEqual([true, false]);
  prune(watermarks, 7);
  expect(countsIn(watermarks)).toEqual([7]);
});
