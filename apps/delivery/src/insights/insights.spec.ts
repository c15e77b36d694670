import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { matching } from '#routing';
import { journeyOf } from './journey.js';
import { readRejection } from './rejection.js';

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
      const routed =
        matching([terms], { ...event, data: Buffer.from(JSON.stringify(event.data)) }).length > 0;
      const [leg] = journeyOf(event, [], [{ id: 'sub_1', past: terms, present: terms }]);
      expect([leg.outcome === 'not_in_log', leg.replayable]).toEqual([routed, routed]);
    }),
    seeded,
  );
});

test('any record on the rejected topic becomes a row that PostgreSQL takes', () => {
  const text = fc.string({
    unit: fc.constantFrom('\0', '\ud83d', '😀', '"', '9', 'e'),
    maxLength: 400,
    size: 'max',
  });
  const bytes = fc
    .oneof(
      fc.uint8Array(),
      text,
      fc.json(),
      fc.record({ tenant: text, type: fc.jsonValue(), key: text }).map((value) => JSON.stringify(value)),
    )
    .map((content) => Buffer.from(content));
  const names = fc.constantFrom(
    ...['code', 'reason', 'origin', 'truncated-from'].map((name) => `hookyard-${name}`),
  );
  const record = fc.record({
    offset: fc.nat(),
    timestamp: fc.maxSafeInteger(),
    key: fc.option(bytes),
    value: fc.option(bytes),
    headers: fc.dictionary(names, fc.oneof(bytes, fc.array(bytes))),
  });
  fc.assert(
    fc.property(record, (given) => {
      const { id, at, size, value, ...texts } = readRejection(given, 1_800_000_000_000);
      expect(id).toMatch(/^rej_[0-9a-v]{24}$/);
      expect(at.getUTCFullYear()).toBeLessThan(2030);
      expect(size).toBe(size | 0);
      expect(size).toBeGreaterThanOrEqual(value.length);
      for (const each of Object.values(texts)) expect(each ?? '').toMatch(/^[^\0\p{Cs}]{0,2000}$/u);
    }),
    seeded,
  );
});
