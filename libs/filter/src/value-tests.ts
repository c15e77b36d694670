import { canonicalNumber, compareNumbers, ExactNumber, isJsonNumber, type Json } from '#values';
import type { Scalar, Test } from './conditions.js';

export type ValueTest = (value: Json) => boolean;
export type Comparison = Exclude<Test, { operator: '$exists' }>;

/** V8 looks at this much of a needle's end to skip ahead. With a longer one, `includes` can take the product of both lengths. */
const LONGEST_QUICK_SEARCH = 250;

/** For `$ne` and `$nin`, the test that they negate. */
export function toValueTest({ operator, operand }: Comparison): ValueTest {
  switch (operator) {
    case '$eq':
    case '$ne':
      return operand instanceof ExactNumber ? oneOf([operand]) : (value) => value === operand;
    case '$in':
    case '$nin':
      return oneOf(operand);
    case '$gt':
      return (value) => compare(value, operand) > 0;
    case '$gte':
      return (value) => compare(value, operand) >= 0;
    case '$lt':
      return (value) => compare(value, operand) < 0;
    case '$lte':
      return (value) => compare(value, operand) <= 0;
    case '$prefix':
      return (value) => typeof value === 'string' && value.startsWith(operand);
    case '$suffix':
      return (value) => typeof value === 'string' && value.endsWith(operand);
    case '$contains':
      if (operand.length > LONGEST_QUICK_SEARCH)
        return (value) => typeof value === 'string' && containsLong(value, operand);
      return (value) => typeof value === 'string' && value.includes(operand);
  }
}

function oneOf(choices: Scalar[]): ValueTest {
  const plain = new Set<Json>(choices);
  const exact = new Set(choices.filter((choice) => choice instanceof ExactNumber).map(canonicalNumber));
  if (exact.size === 0) return (value) => plain.has(value);
  return (value) => (value instanceof ExactNumber ? exact.has(canonicalNumber(value)) : plain.has(value));
}

/** NaN, which fails every comparison, when the types differ. */
export function compare(value: Json, bound: number | ExactNumber | string): number {
  if (typeof bound !== 'string') return isJsonNumber(value) ? compareNumbers(value, bound) : NaN;
  if (typeof value !== 'string') return NaN;
  return value < bound ? -1 : value > bound ? 1 : 0;
}

/** Knuth, Morris and Pratt's search, which takes the sum of both lengths. */
function containsLong(text: string, needle: string): boolean {
  if (text.length < needle.length || !text.includes(needle.slice(-LONGEST_QUICK_SEARCH))) return false;
  const borders = new Int32Array(needle.length);
  const after = (matched: number, code: number): number => {
    while (matched > 0 && needle.charCodeAt(matched) !== code) matched = borders[matched - 1]!;
    return needle.charCodeAt(matched) === code ? matched + 1 : 0;
  };
  for (let at = 1; at < needle.length; at++) borders[at] = after(borders[at - 1]!, needle.charCodeAt(at));
  for (let at = 0, matched = 0; at < text.length; at++) {
    matched = after(matched, text.charCodeAt(at));
    if (matched === needle.length) return true;
  }
  return false;
}
