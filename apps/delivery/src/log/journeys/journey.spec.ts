import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { matching, Surveys } from '#events';
import { atOnce } from '#values';
import { journeyOf } from './journey.js';

const matcher = { snapshot: { dialectOf: () => ({}), planOf() {}, eventType() {} } };
const seeded = { seed: 11, numRuns: 100 };

test('a journey finds an obstacle exactly where the router would have matched nothing', () => {
  const type = fc.constantFrom('order.shipped', 'Order.Item.Added', 'stock.low', 'webhook.test');
  const patterns = fc.array(fc.oneof(type, fc.constantFrom('*', 'order.*', 'webhook.*')), {
    minLength: 1,
    maxLength: 3,
  });
  const filter = fc.constantFrom(null, { n: 1 }, { n: { $gt: 1 } }, { $key: 'a' }, { $not: { n: 2 } });
  const event = fc.record({ type, key: fc.constantFrom('a', undefined), data: fc.record({ n: fc.nat(3) }) });
  fc.assert(
    fc.property(patterns, filter, event, (eventTypes, filter, event) => {
      const terms = { eventTypes, filter, notCollecting: null };
      const stored = { ...event, data: Buffer.from(JSON.stringify(event.data)) };
      const routed = atOnce(matching([terms], stored, matcher)).length > 0;
      const traveller = { type: event.type, surveys: new Surveys(stored, matcher) };
      const [leg] = atOnce(journeyOf(traveller, [], [{ id: 'sub_1', past: terms, present: terms }]));
      expect([leg.outcome === 'not_in_log', leg.replayable]).toEqual([routed, routed]);
    }),
    seeded,
  );
});
