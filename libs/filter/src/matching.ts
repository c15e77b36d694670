import { canonicalNumber, compareNumbers, ExactNumber, isJsonNumber, isJsonObject, type Json } from '#json';
import type { Condition, Path, Scalar, Test } from './conditions.js';

export interface FilterSubject {
  readonly key: string | undefined;
  readonly module: string | undefined;
  /** May be a getter that parses on first use: it is read only when `$key` and `$module` do not decide. */
  readonly data: Json;
}

type Predicate = (subject: FilterSubject) => boolean;
type ValueTest = (value: Json) => boolean;

export function toPredicate(condition: Condition): Predicate {
  switch (condition.operator) {
    case '$and':
    case '$or': {
      const cheapFirst = condition.parts.toSorted((a, b) => Number(readsData(a)) - Number(readsData(b)));
      const parts = cheapFirst.map(toPredicate);
      const decisive = condition.operator === '$or';
      return (subject) => {
        for (const part of parts) if (part(subject) === decisive) return decisive;
        return !decisive;
      };
    }
    case '$not':
      return not(toPredicate(condition.inner));
    case '$elemMatch': {
      const passes = toPredicate(condition.inner);
      const hasMatch: ValueTest = (value) =>
        Array.isArray(value) && value.some((data) => passes({ key: undefined, module: undefined, data }));
      return (subject) => someValue(subject, condition.path, hasMatch, false);
    }
    case '$exists': {
      const exists: Predicate = (subject) => someValue(subject, condition.path, always, false);
      return condition.operand ? exists : not(exists);
    }
    default: {
      const test = toValueTest(condition);
      const holds: Predicate = (subject) => someValue(subject, condition.path, test, true);
      return condition.operator === '$ne' || condition.operator === '$nin' ? not(holds) : holds;
    }
  }
}

const always: ValueTest = () => true;

function not(predicate: Predicate): Predicate {
  return (subject) => !predicate(subject);
}

function readsData(condition: Condition): boolean {
  if ('parts' in condition) return condition.parts.some(readsData);
  return condition.operator === '$not' ? readsData(condition.inner) : condition.path.root === 'data';
}

/**
 * Whether any value at the path passes. An array on the way stands for each of its elements, and so does
 * one at the end if `openLast`. Data may nest deeper than the stack, so open arrays wait in a list.
 */
export function someValue(subject: FilterSubject, path: Path, test: ValueTest, openLast: boolean): boolean {
  const { root, names } = path;
  let value = root === 'data' ? subject.data : root === '$key' ? subject.key : subject.module;
  let step = 0;
  let open: { items: Json[]; next: number; step: number }[] | undefined;
  for (;;) {
    while (step < names.length && isJsonObject(value)) {
      const name = names[step++]!;
      value = Object.hasOwn(value, name) ? value[name] : undefined;
    }
    const arrived = step === names.length;
    if (Array.isArray(value) && (openLast || !arrived)) (open ??= []).push({ items: value, next: 0, step });
    else if (arrived && value !== undefined && test(value)) return true;

    let array;
    while ((array = open?.at(-1)) && array.next === array.items.length) open!.pop();
    if (!array) return false;
    value = array.items[array.next++];
    step = array.step;
  }
}

/** For `$ne` and `$nin`, the test that they negate. */
function toValueTest({ operator, operand }: Exclude<Test, { operator: '$exists' }>): ValueTest {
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
function compare(value: Json, bound: number | ExactNumber | string): number {
  if (typeof bound !== 'string') return isJsonNumber(value) ? compareNumbers(value, bound) : NaN;
  if (typeof value !== 'string') return NaN;
  return value < bound ? -1 : value > bound ? 1 : 0;
}
