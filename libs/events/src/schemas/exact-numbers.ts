/* Ajv sees doubles. These keywords look behind them, at the numbers as they were written. */
import { _, type Ajv, type CodeKeywordDefinition, type KeywordCxt } from 'ajv';
import {
  canonicalNumber,
  compareNumbers,
  ExactNumber,
  isJsonNumber,
  isJsonObject,
  isMultipleOf,
  mayHoldExactNumber,
  parseJson,
  type Json,
} from '#values';

/** Stands beside `type: integer`, which Ajv offers no way to replace. */
export const INTEGER = 'hookyardInteger';

type Numeric = number | ExactNumber;
type Container = Record<string, Json>;

/** For each array and object of a parsed text that a double rounded somewhere, its exact twin. */
const twins = new WeakMap<object, Json>();
/** A number at the top has no container. A check runs to its end before the next is parsed. */
let lastRoot: Json = null;

function link(rounded: unknown, exact: Json): void {
  if (typeof rounded !== 'object' || rounded === null) return;
  twins.set(rounded, exact);
  for (const [name, member] of Object.entries(rounded)) link(member, (exact as Container)[name]!);
}

/** `JSON.parse`, for a schema or for the data that is checked next. */
export function parseForAjv(json: string): unknown {
  const rounded = JSON.parse(json) as Json;
  lastRoot = mayHoldExactNumber(json) ? parseJson(json) : rounded;
  if (lastRoot !== rounded) link(rounded, lastRoot);
  if (typeof rounded === 'object') lastRoot = null;
  return rounded;
}

export function exactOf(value: unknown, parent?: object, name?: string): Json {
  if (typeof value === 'object' && value !== null) return twins.get(value) ?? (value as Json);
  if (typeof value !== 'number') return value as Json;
  return parent ? ((twins.get(parent) as Container | undefined)?.[name!] ?? value) : lastRoot;
}

/** Equal for values that JSON Schema counts as equal. */
export function fingerprint(value: Json): string {
  if (value instanceof ExactNumber) return canonicalNumber(value);
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`;
  if (!isJsonObject(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([name, member]) => JSON.stringify(name) + fingerprint(member));
  return `{${members.sort().join()}}`;
}

function among(choices: Json[]): (value: Json) => boolean {
  const isPlain = (value: Json): boolean => typeof value !== 'object' || value === null;
  const plain = new Set(choices.filter(isPlain));
  const others = new Set(choices.filter((choice) => !isPlain(choice)).map(fingerprint));
  return (value) => (isPlain(value) ? plain.has(value) : others.size > 0 && others.has(fingerprint(value)));
}

const numeric =
  (holds: (value: Numeric, bound: Numeric) => boolean) =>
  (bound: Json) =>
  (value: Json): boolean =>
    !isJsonNumber(value) || holds(value, bound as Numeric);

const TESTS: Record<string, (given: Json) => (value: Json) => boolean> = {
  maximum: numeric((value, bound) => compareNumbers(value, bound) <= 0),
  minimum: numeric((value, bound) => compareNumbers(value, bound) >= 0),
  exclusiveMaximum: numeric((value, bound) => compareNumbers(value, bound) < 0),
  exclusiveMinimum: numeric((value, bound) => compareNumbers(value, bound) > 0),
  multipleOf: numeric(isMultipleOf),
  const: (given) => among([given]),
  enum: (given) => among(given as Json[]),
  [INTEGER]: numeric((value) => typeof value === 'number' || isMultipleOf(value, 1)),
};

function judgeExactly(context: KeywordCxt): void {
  const { gen, it, data, keyword, parentSchema } = context;
  const test = TESTS[keyword]!(exactOf(context.schema, parentSchema, keyword));
  const passes = (value: unknown, parent?: object, name?: string): boolean =>
    test(exactOf(value, parent, name));
  context.fail(
    _`!${gen.scopeValue('func', { ref: passes })}(${data}, ${it.parentData}, ${it.parentDataProperty})`,
  );
}

export function judgeNumbersAsWritten(ajv: Ajv): void {
  ajv.addKeyword({
    keyword: INTEGER,
    type: 'number',
    code: judgeExactly,
    error: { message: 'must be integer' },
  });
  // A definition is this validator's own copy. Changing it in place keeps the keyword's turn and its message.
  for (const keyword of Object.keys(TESTS))
    (ajv.getKeyword(keyword) as CodeKeywordDefinition).code = judgeExactly;
}
