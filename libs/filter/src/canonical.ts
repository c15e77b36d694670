import { canonicalNumber, isJsonNumber, type JsonObject } from '#values';
import type { Condition, Path, Scalar } from './conditions.js';
import { parseFilter } from './parse.js';

/**
 * A text that two spellings of one filter share: order, repeats, nesting against dots, `$eq` and `$in`
 * against bare values, and how a number is written make no difference. Refuses a bad filter.
 */
export function canonicalFilter(filter: JsonObject | null): string {
  return canonical(parseFilter(filter ?? {}));
}

function canonical(condition: Condition): string {
  switch (condition.operator) {
    case '$and':
    case '$or': {
      const parts = sortedSet(flatten(condition, condition.operator).map(canonical));
      return parts.length === 1 ? parts[0]! : `${condition.operator}(${parts.join()})`;
    }
    case '$not':
      return `$not(${canonical(condition.inner)})`;
    case '$elemMatch':
      return call('$elemMatch', condition.path, [canonical(condition.inner)]);
    case '$eq':
    case '$in':
      return call('$in', condition.path, [condition.operand].flat().map(scalar));
    case '$ne':
    case '$nin':
      return `$not(${call('$in', condition.path, [condition.operand].flat().map(scalar))})`;
    default:
      return call(condition.operator, condition.path, [scalar(condition.operand)]);
  }
}

function flatten(condition: Condition, operator: '$and' | '$or'): Condition[] {
  if (!('parts' in condition)) return [condition];
  if (condition.operator !== operator && condition.parts.length !== 1) return [condition];
  return condition.parts.flatMap((part) => flatten(part, operator));
}

function call(operator: string, path: Path, operands: string[]): string {
  return `${operator}(${JSON.stringify(path.text)}:${sortedSet(operands).join()})`;
}

function scalar(value: Scalar): string {
  return isJsonNumber(value) ? canonicalNumber(value) : JSON.stringify(value);
}

function sortedSet(texts: string[]): string[] {
  return [...new Set(texts)].sort();
}
