import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { atOnce, parseJson } from '#values';
import { canonicalFilter, compileFilter, Survey } from './index.js';

const seeded = { seed: 20260115, numRuns: 1500 };

// Few names and values, so that filters often meet the data. The long one makes an element a large one.
const name = fc.constantFrom('a', 'b');
const scalar = fc.constantFrom(null, true, 1, 2, '1', 'xy', `y${'-'.repeat(600)}x`);
const names = fc.array(name, { minLength: 1, maxLength: 2 });
const comparison = fc.oneof(
  fc.tuple(fc.constantFrom('$eq', '$ne'), scalar),
  fc.tuple(fc.constantFrom('$in', '$nin'), fc.array(scalar, { maxLength: 3 })),
  fc.tuple(fc.constantFrom('$gt', '$gte', '$lt', '$lte'), fc.constantFrom(1, 2, 'x')),
  fc.tuple(
    fc.constantFrom('$prefix', '$suffix', '$contains'),
    fc.constantFrom('x', 'y', 'xy', '', '1x', '1\0x'),
  ),
  fc.tuple(fc.constant('$exists'), fc.boolean()),
);
const { data, filter } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, fc.array(tie('value'), { maxLength: 3 }), tie('data')),
  data: fc.record({ a: tie('value'), b: tie('value') }, { requiredKeys: [] }),
  filter: fc.oneof(
    { maxDepth: 3 },
    fc
      .tuple(names, comparison)
      .map(([path, [operator, operand]]) => ({ [path.join('.')]: { [operator]: operand } })),
    fc
      .tuple(fc.constantFrom('$and', '$or'), tie('filter'), tie('filter'))
      .map(([op, ...parts]) => ({ [op]: parts })),
    tie('filter').map(($not) => ({ $not })),
    fc.tuple(name, tie('filter')).map(([path, $elemMatch]) => ({ [path]: { $elemMatch } })),
  ),
}));

function valuesAt(value, [first, ...rest]) {
  if (first === undefined) return [value];
  return [value]
    .flat(Infinity)
    .flatMap((item) => (item?.[first] === undefined ? [] : valuesAt(item[first], rest)));
}

/** The documented rules, written the slow and obvious way. */
function model(filter, data) {
  const [[key, value]] = Object.entries(filter);
  if (key === '$and') return value.every((part) => model(part, data));
  if (key === '$or') return value.some((part) => model(part, data));
  if (key === '$not') return !model(value, data);
  const [[operator, x]] = Object.entries(value);
  const found = valuesAt(data, key.split('.'));
  const all = found.flat(Infinity);
  const alike = all.filter((v) => typeof v === typeof x);
  return {
    $eq: () => all.includes(x),
    $ne: () => !all.includes(x),
    $in: () => all.some((v) => x.includes(v)),
    $nin: () => !all.some((v) => x.includes(v)),
    $gt: () => alike.some((v) => v > x),
    $gte: () => alike.some((v) => v >= x),
    $lt: () => alike.some((v) => v < x),
    $lte: () => alike.some((v) => v <= x),
    $prefix: () => alike.some((v) => v.startsWith(x)),
    $suffix: () => alike.some((v) => v.endsWith(x)),
    $contains: () => alike.some((v) => v.includes(x)),
    $exists: () => found.length > 0 === x,
    $elemMatch: () => found.some((v) => Array.isArray(v) && v.some((element) => model(x, element))),
  }[operator]();
}

test('matching follows the documented rules, and an explanation is empty exactly on a match', () => {
  fc.assert(
    fc.property(fc.array(filter, { minLength: 1, maxLength: 3 }), data, (filters, data) => {
      const large = new Survey({ data });
      for (const filter of filters) {
        const compiled = compileFilter(filter);
        expect([
          atOnce(compiled.matches(new Survey({ data }, 1))),
          atOnce(compiled.matches(large)),
          atOnce(compiled.explain(large)).length === 0,
        ]).toEqual(Array(3).fill(model(filter, data)));
      }
    }),
    seeded,
  );
});

test('dots and nesting have one canonical form', () => {
  fc.assert(
    fc.property(names, comparison, (path, [operator, operand]) => {
      const nested = path.reduceRight((inner, key) => ({ [key]: inner }), { [operator]: operand });
      expect(canonicalFilter(nested)).toBe(canonicalFilter({ [path.join('.')]: { [operator]: operand } }));
    }),
    seeded,
  );
});

test('filters with one canonical form match the same data', () => {
  const samples = fc.sample(data, { ...seeded, numRuns: 40 });
  const verdicts = new Map();
  for (const candidate of fc.sample(filter, seeded)) {
    const verdict = samples.map((sample) => model(candidate, sample)).join();
    expect(verdicts.get(canonicalFilter(candidate)) ?? verdict).toBe(verdict);
    verdicts.set(canonicalFilter(candidate), verdict);
  }
  expect(verdicts.size).toBeLessThan(seeded.numRuns);
});

test.each([
  ['null', '{}', true],
  ['{"a": 1, "b": {"c": 2, "d": 3}}', '{"b.d": 3, "b.c": {"$eq": 2.0}, "a": 1}', true],
  ['{"a": [1, 2]}', '{"a": {"$in": [2, 1, 2]}}', true],
  ['{"a": 1, "b": 2}', '{"$and": [{"b": 2}, {"a": 1}]}', true],
  ['{"a": 1e400}', '{"a": 10e399}', true],
  ['{"a": 9007199254740993}', '{"a": 9007199254740992}', false],
  ['{"a": 5}', '{"a": "5"}', false],
  ['{"a.b": 1}', '{"a\\\\.b": 1}', false],
  ['{"$key": "k"}', '{"\\\\$key": "k"}', false],
])('%s and %s are duplicates: %s', (a, b, same) => {
  expect(canonicalFilter(parseJson(a)) === canonicalFilter(parseJson(b))).toBe(same);
});
