import { describe, expect, test } from '@jest/globals';
import { atOnce, parseJson } from '#values';
import { compileFilter, Excerpts, Survey } from './index.js';

/** Small data is walked for each condition, and large data once for all. Both must agree. */
function matches(filter, subject) {
  const [small, large] = [1, Infinity].map((size) => atOnce(filter.matches(new Survey(subject, size))));
  expect(large).toBe(small);
  return small;
}

const explain = (filter, subject, excerpts?) => atOnce(filter.explain(new Survey(subject), excerpts));

const order = {
  key: 'ord_123',
  module: undefined,
  data: parseJson(`{"method": "express", "id": 9007199254740993, "totals": {"total": 100.00}, "count": "5",
    "note": null, "tags": ["gift", ["rush"]], "none": [], "a.b": 1, "$ref": 2,
    "items": [{"sku": "A", "qty": 1}, {"sku": "B", "qty": 9}]}`),
};

describe('matching', () => {
  test.each([
    ['{}', true],
    ['{"method": "express", "totals.total": {"$gte": 100}}', true],
    ['{"method": "express", "totals": {"total": {"$gt": 100}}}', false],
    ['{"totals.total.$lte": 100}', true],
    ['{"method": "Express"}', false],
    ['{"count": 5}', false],
    ['{"count": {"$gt": 1}}', false],
    ['{"method": {"$gt": "ex", "$lt": "f"}}', true],
    ['{"id": 90071992547409930e-1}', true],
    ['{"id": 9007199254740992}', false],
    ['{"id": {"$gt": 9007199254740992, "$lt": 9007199254740994}}', true],
    ['{"id.text": {"$exists": true}}', false],
    ['{"method": ["ground", "express"]}', true],
    ['{"method": {"$prefix": "ex", "$suffix": "ss", "$contains": "pre"}}', true],
    ['{"totals.total": {"$contains": "0"}}', false],
    ['{"tags": "rush"}', true],
    ['{"tags": {"$ne": "gift"}}', false],
    ['{"tags": {"$nin": ["sale"]}}', true],
    ['{"items.sku": "A", "items.qty": 9}', true],
    ['{"items": {"$elemMatch": {"sku": "A", "qty": 9}}}', false],
    ['{"items": {"$elemMatch": {"sku": "B", "qty": {"$gt": 5}}}}', true],
    ['{"tags": {"$elemMatch": {"$prefix": "gi"}}}', true],
    ['{"totals": {"$elemMatch": {"total": 100}}}', false],
    ['{"none": {"$exists": true}, "none.sku": {"$exists": false}}', true],
    ['{"note": null, "note.$exists": true}', true],
    ['{"missing": null}', false],
    ['{"missing": {"$lt": 1}}', false],
    ['{"missing": {"$ne": 1, "$nin": [null], "$exists": false, "$not": {"$lt": 1}}}', true],
    ['{"$or": [{"constructor": {"$exists": true}}, {"tags.length": 2}, {"__proto__.$exists": true}]}', false],
    ['{"a\\\\.b": 1, "\\\\$ref": 2}', true],
    ['{"a.b": 1}', false],
    ['{"$key": {"$prefix": "ord_"}, "$module": {"$exists": false}}', true],
    ['{"$module": "sign"}', false],
    ['{"$and": [{"$or": [{"count": 5}, {"count": "5"}]}, {"$not": {"method": "ground"}}]}', true],
    ['{"totals.total": {"$or": [{"$lt": 5}, 100]}}', true],
  ])('%s gives %s', (text, expected) => {
    const filter = compileFilter(parseJson(text));
    expect(matches(filter, order)).toBe(expected);
    expect(explain(filter, order).length === 0).toBe(expected);
  });

  test('data is not read when the key decides', () => {
    const subject = {
      key: 'a',
      get data() {
        throw new Error('data was read');
      },
    };
    expect(matches(compileFilter({ total: 1, $key: 'b' }), subject)).toBe(false);
    expect(matches(compileFilter({ $or: [{ total: 1 }, { $key: 'a' }] }), subject)).toBe(true);
  });

  test('data may nest deeper than the stack', () => {
    const data = parseJson(`${'['.repeat(50_000)}{"a":1}${']'.repeat(50_000)}`);
    expect(matches(compileFilter({ a: 1 }), { data })).toBe(true);
  });
});

test('an explanation lists the failed conditions in plain words', () => {
  const filter = compileFilter({
    method: 'express',
    count: 5,
    'items.qty': { $gt: 10 },
    $or: [{ region: 'eu' }, { $not: { $key: 'ord_123' } }],
  });
  expect(explain(filter, order)).toMatchObject([
    {
      path: 'count',
      operator: '$eq',
      expected: 5,
      actual: '5',
      message: 'The filter asks that count is 5, but it is "5" (a string, not a number).',
    },
    { path: 'items.qty', operator: '$gt', expected: 10, actual: [1, 9] },
    {
      operator: '$or',
      message:
        'No alternative holds. (1) The filter asks that region is "eu", but it is missing. ' +
        '(2) The filter leaves out events where $key is "ord_123".',
    },
  ]);
});

describe('refusals', () => {
  test.each([
    [{ total: { $gtee: 1 } }, 'filter.total.$gtee', 'Did you mean $gte?'],
    [{ sku: { $startsWith: 'A' } }, 'filter.sku.$startsWith', 'Did you mean $prefix?'],
    [{ $or: [{ a: 1 }, { b: { $in: 'x' } }] }, 'filter.$or[1].b.$in', 'takes an array'],
    [{ a: [1, { b: 1 }] }, 'filter.a[1]', 'Only a string'],
    [{ a: { $gt: null } }, 'filter.a.$gt', 'a number or a string'],
    [{ a: { $exists: 'yes' } }, 'filter.a.$exists', 'true or false'],
    [{ a: { $prefix: 1 } }, 'filter.a.$prefix', 'a string'],
    [{ a: { $elemMatch: [] } }, 'filter.a.$elemMatch', 'one element'],
    [{ a: {} }, 'filter.a', 'tests nothing'],
    [{ $and: [] }, 'filter.$and', 'one or more'],
    [{ $not: 'a' }, 'filter.$not', 'Must be a filter'],
    [{ 'a..b': 1 }, 'filter.a..b', 'empty name'],
    [{ a: { $key: 'k' } }, 'filter.a.$key', 'top of the filter'],
    [{ $key: 5 }, 'filter.$key', 'always a string'],
    [{ a: 1, b: [1, 2], c: { $gt: 1, $lt: 5 } }, 'filter', 'limit of 3 conditions'],
  ])('%j', (filter, field, words) => {
    expect(() => compileFilter(filter, { maxConditions: 3 })).toThrow(
      expect.objectContaining({
        kind: 'invalid',
        errors: [{ field, message: expect.stringContaining(words) }],
      }),
    );
  });

  test('a filter at the limit of conditions is accepted', () => {
    expect(
      matches(compileFilter({ method: ['a', 'express'], count: '5' }, { maxConditions: 2 }), order),
    ).toBe(true);
  });

  test('a filter deeper than the stack is refused', () => {
    const filter = parseJson(`${'{"$not":'.repeat(50_000)}{"a":1}${'}'.repeat(50_000)}`);
    expect(() => compileFilter(filter)).toThrow('Nests deeper');
  });
});

describe('large events', () => {
  const hundred = (condition) => ({ $or: Array.from({ length: 100 }, (_, n) => condition(n)) });

  test('a path is walked once, however many filters and conditions ask for it', () => {
    let reads = 0;
    const line = (n) =>
      Object.defineProperty({}, 'sku', { enumerable: true, get: () => (reads++, `sku-${n}`) });
    const survey = new Survey({ data: { lines: Array.from({ length: 1000 }, (_, n) => line(n)) } }, 20_000);
    const verdicts = ['x', 'y', 'sku-9'].map((start) =>
      atOnce(compileFilter(hundred((n) => ({ 'lines.sku': { $prefix: start + n } }))).matches(survey)),
    );
    expect([verdicts, reads]).toEqual([[false, false, true], 1000]);
  });

  test('no step looks at more than some thousands of elements', () => {
    let reads = 0;
    const line = () => Object.defineProperty({}, 'qty', { enumerable: true, get: () => (reads++, 1) });
    const survey = new Survey({ data: { lines: Array.from({ length: 50_000 }, line) } });
    const steps = compileFilter({ $or: [{ lines: { $elemMatch: { qty: 2 } } }, { 'lines.qty': 3 }] }).matches(
      survey,
    );
    let most = 0;
    for (let done = false; !done; reads = 0) {
      ({ done } = steps.next());
      most = Math.max(most, reads);
    }
    expect(most).toBeGreaterThan(0);
    expect(most).toBeLessThan(15_000);
  });

  test.each([
    [`${'a'.repeat(300)}b${'a'.repeat(300)}`, true],
    [`${'a'.repeat(300)}c${'a'.repeat(300)}`, false],
    [`b${'a'.repeat(401)}`, false],
  ])('a long needle is found where it is (%#)', (needle, expected) => {
    const data = { text: `${'a'.repeat(900)}b${'a'.repeat(400)}` };
    expect(matches(compileFilter({ text: { $contains: needle } }), { data })).toBe(expected);
  });

  test('explanations quote small values whole, and only so much of large ones', () => {
    const data = { small: 'abc', text: 'x'.repeat(500_000), list: Array(100_000).fill('y') };
    const excerpts = new Excerpts();
    const filter = compileFilter({ text: { $contains: 'q', $prefix: 'q' }, list: 'q', small: 'q' });
    const failures = Array.from({ length: 20 }, () => explain(filter, { data }, excerpts)).flat();
    expect(JSON.stringify(failures).length).toBeLessThan(250_000);
    expect(
      failures.slice(-3).map(({ actual, actualTruncated }) => [actual.slice(0, 3), actualTruncated]),
    ).toEqual([
      ['xxx', true],
      [['y', 'y', 'y'], true],
      ['abc', undefined],
    ]);
  });

  test('a long path is not repeated for each condition under it', () => {
    const filter = compileFilter({ [Array(20_000).fill('a').join('.')]: hundred((n) => ({ [`b${n}`]: 1 })) });
    expect(matches(filter, { data: {} })).toBe(false);
    expect(explain(filter, { data: {} })[0].message.length).toBeLessThan(100_000);
  });
});
