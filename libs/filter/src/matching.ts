import { isJsonObject, type Json } from '#values';
import { allNames, isNegative, type Condition, type Path } from './conditions.js';
import { toValueTest, type ValueTest } from './value-tests.js';

export interface FilterSubject {
  readonly key: string | undefined;
  readonly module: string | undefined;
  readonly subject?: string | undefined;
  /** May be a getter that parses on first use: it is read only when `$key` and `$module` do not decide. */
  readonly data: Json;
}

export type Predicate = (subject: FilterSubject) => boolean;

/** Walks the data anew for each condition, in one go. That is the quickest way while both are small. */
export function toPredicate(condition: Condition): Predicate {
  switch (condition.operator) {
    case '$and':
    case '$or': {
      const decisive = condition.operator === '$or';
      const sorted = cheapFirst(condition.parts);
      const parts = decisive ? alternatives(sorted) : sorted.map(toPredicate);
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
      return anyAt(condition.path, hasMatch, false);
    }
    case '$exists': {
      const exists = anyAt(condition.path, always, false);
      return condition.operand ? exists : not(exists);
    }
    default: {
      const holds = anyAt(condition.path, toValueTest(condition), true);
      return condition.operator === '$ne' || condition.operator === '$nin' ? not(holds) : holds;
    }
  }
}

/** Those that ask for some value at one path share a walk of it. */
function alternatives(parts: Condition[]): Predicate[] {
  const predicates: Predicate[] = [];
  const byPath = new Map<string, ValueTest[]>();
  for (const part of parts) {
    if ('parts' in part || 'inner' in part || part.operator === '$exists' || isNegative(part)) {
      predicates.push(toPredicate(part));
      continue;
    }
    const key = JSON.stringify([part.path.root, allNames(part.path)]);
    const tests = byPath.get(key) ?? [];
    byPath.set(key, tests);
    if (tests.push(toValueTest(part)) === 1)
      predicates.push(anyAt(part.path, (value) => tests.some((test) => test(value)), true));
  }
  return predicates;
}

const always: ValueTest = () => true;

function not(predicate: Predicate): Predicate {
  return (subject) => !predicate(subject);
}

function anyAt(path: Path, test: ValueTest, openLast: boolean): Predicate {
  const names = allNames(path);
  return (subject) => someValue(rootOf(subject, path.root), names, test, openLast);
}

export function rootOf(subject: FilterSubject, root: Path['root']): Json | undefined {
  if (root === 'data') return subject.data;
  if (root === '$channels') return channelsOf(subject.subject);
  return root === '$key' ? subject.key : subject.module;
}

export function cheapFirst(parts: Condition[]): Condition[] {
  return parts.toSorted((a, b) => Number(readsData(a)) - Number(readsData(b)));
}

function readsData(condition: Condition): boolean {
  if ('parts' in condition) return condition.parts.some(readsData);
  return condition.operator === '$not' ? readsData(condition.inner) : condition.path.root === 'data';
}

/**
 * Whether any value at the path passes. An array on the way stands for each of its elements, and so does
 * one at the end if `openLast`. Data may nest deeper than the stack, so open arrays wait in a list.
 */
function someValue(
  value: Json | undefined,
  names: readonly string[],
  test: ValueTest,
  openLast: boolean,
): boolean {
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

/** An event's channels are its `subject`, cut at commas. */
export function channelsOf(subject: string | null | undefined): string[] | undefined {
  return subject ? subject.split(',').map((channel) => channel.trim()) : undefined;
}
