import {
  canonicalNumber,
  compareNumbers,
  ExactNumber,
  isJsonNumber,
  isJsonObject,
  type Json,
  type JsonObject,
  type Steps,
} from '#values';
import type { Scalar } from './conditions.js';
import { toValueTest, type Comparison } from './value-tests.js';

const VALUES_A_STEP = 4096;
/** Beginnings and endings that one field keeps. Past that, its strings are searched one by one. */
const MOST_AFFIXES = 200_000;
const SEPARATOR = '\0';

/** A field's values without repeats, with arrays opened. */
interface Scalars {
  plain: Set<Json>;
  exact: Set<string>;
  strings: string[];
  /** The least and the greatest number and string. If any value is past a bound, one of these is. */
  extremes: Json[];
}

/** Opens arrays at any depth, in order. */
function* eachLeaf(values: Json[], visit: (leaf: Json) => void): Steps<void> {
  const open = [{ items: values, next: 0 }];
  for (let array, visited = 1; (array = open.at(-1)); visited++) {
    if (array.next === array.items.length) open.pop();
    else {
      const value = array.items[array.next++]!;
      if (Array.isArray(value)) open.push({ items: value, next: 0 });
      else visit(value);
    }
    if (visited % VALUES_A_STEP === 0) yield;
  }
}

function widen<Value>(range: Value[], value: Value, isLess: (a: Value, b: Value) => boolean): void {
  if (range.length === 0) range.push(value, value);
  else if (isLess(value, range[0]!)) range[0] = value;
  else if (isLess(range[1]!, value)) range[1] = value;
}

/** The values at one path of one event. What is learnt of them serves every condition that asks. */
export class Field {
  #members?: Map<string, Field>;
  #onlyObject?: JsonObject;
  #scalars?: Scalars;
  #affixes?: Map<string, Set<string>>;
  #affixCount = 0;
  #joined?: string;

  constructor(readonly values: Json[]) {}

  *member(name: string): Steps<Field> {
    const members = (this.#members ??= yield* this.#sortMembers());
    const only = this.#onlyObject;
    if (only && !members.has(name) && Object.hasOwn(only, name)) members.set(name, new Field([only[name]!]));
    return members.get(name) ?? MISSING;
  }

  /** Whether any value passes. For `$ne` and `$nin`, it is the test that they negate. */
  *passes(test: Comparison): Steps<boolean> {
    if (this.values.length === 0) return false;
    const { plain, exact, strings, extremes } = (this.#scalars ??= yield* this.#gatherScalars());
    const has = (choice: Scalar): boolean =>
      choice instanceof ExactNumber ? exact.has(canonicalNumber(choice)) : plain.has(choice);
    switch (test.operator) {
      case '$eq':
      case '$ne':
        return has(test.operand);
      case '$in':
      case '$nin':
        return test.operand.some(has);
      case '$prefix':
      case '$suffix': {
        const affixes = yield* this.#affixesOf(strings, test.operator, test.operand.length);
        return affixes ? affixes.has(test.operand) : strings.some(toValueTest(test));
      }
      case '$contains':
        // One search of them all. A needle without the separator cannot reach from one into the next.
        if (strings.length < 2 || test.operand.includes(SEPARATOR)) return strings.some(toValueTest(test));
        return toValueTest(test)((this.#joined ??= strings.join(SEPARATOR)));
      default:
        return extremes.some(toValueTest(test));
    }
  }

  /** Of many objects, all members are sorted by name in one pass, so that asking for many names costs no more. */
  *#sortMembers(): Steps<Map<string, Field>> {
    const members = new Map<string, Field>();
    const objects: JsonObject[] = [];
    yield* eachLeaf(this.values, (leaf) => isJsonObject(leaf) && objects.push(leaf));
    if (objects.length === 1) this.#onlyObject = objects.pop();
    let sorted = 0;
    for (const object of objects) {
      for (const name of Object.keys(object)) {
        const member = members.get(name);
        if (member) member.values.push(object[name]!);
        else members.set(name, new Field([object[name]!]));
        if (++sorted % VALUES_A_STEP === 0) yield;
      }
      if (++sorted % VALUES_A_STEP === 0) yield;
    }
    return members;
  }

  *#gatherScalars(): Steps<Scalars> {
    const scalars: Scalars = { plain: new Set(), exact: new Set(), strings: [], extremes: [] };
    const numberRange: (number | ExactNumber)[] = [];
    const stringRange: string[] = [];
    yield* eachLeaf(this.values, (leaf) => {
      if (isJsonObject(leaf) || scalars.plain.has(leaf)) return;
      if (leaf instanceof ExactNumber) scalars.exact.add(canonicalNumber(leaf));
      else scalars.plain.add(leaf);
      if (isJsonNumber(leaf)) widen(numberRange, leaf, (a, b) => compareNumbers(a, b) < 0);
      if (typeof leaf !== 'string') return;
      scalars.strings.push(leaf);
      widen(stringRange, leaf, (a, b) => a < b);
    });
    scalars.extremes = [...numberRange, ...stringRange];
    return scalars;
  }

  *#affixesOf(strings: string[], end: '$prefix' | '$suffix', length: number): Steps<Set<string> | undefined> {
    const kept = (this.#affixes ??= new Map<string, Set<string>>());
    const known = kept.get(end + length);
    if (known || this.#affixCount > MOST_AFFIXES) return known;
    const affixes = new Set<string>();
    for (let index = 0; index < strings.length; index++) {
      const text = strings[index]!;
      if (text.length >= length)
        affixes.add(end === '$prefix' ? text.slice(0, length) : text.slice(text.length - length));
      if ((index + 1) % VALUES_A_STEP === 0) yield;
    }
    this.#affixCount += affixes.size;
    kept.set(end + length, affixes);
    return affixes;
  }
}

export const MISSING = new Field([]);
