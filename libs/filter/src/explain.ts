import { isJsonNumber, isJsonObject, stringifyJson, type Json } from '#json';
import { formatPath, type Condition, type Path, type Test } from './conditions.js';
import { someValue, toPredicate, type FilterSubject } from './matching.js';

export interface FailedCondition {
  /** Empty for the data as a whole, and for an `$or` or `$not` at the top of the filter. */
  path: string;
  operator: string;
  /** The operator's operand. */
  expected: Json;
  /** The value at the path, or a list if it led to several. Absent if it led to none. */
  actual?: Json;
  message: string;
}

const PHRASES: Record<Exclude<Test['operator'], '$exists'>, string> = {
  $eq: 'is',
  $ne: 'is not',
  $in: 'is one of',
  $nin: 'is none of',
  $gt: 'is greater than',
  $gte: 'is at least',
  $lt: 'is less than',
  $lte: 'is at most',
  $prefix: 'starts with',
  $suffix: 'ends with',
  $contains: 'contains',
};

const MAX_SHOWN = 80;

export function explain(condition: Condition, subject: FilterSubject): FailedCondition[] {
  if (condition.operator === '$and') return condition.parts.flatMap((part) => explain(part, subject));
  if (toPredicate(condition)(subject)) return [];

  const { operator, operand: expected } = condition;
  const path = formatPath(condition.path);
  const isLogical = operator === '$or' || operator === '$not';
  const actual = isLogical && path === '' ? undefined : valueAt(subject, condition.path);
  const failure = { path, operator, expected, ...(actual !== undefined && { actual }) };

  if (condition.operator === '$not') {
    return [
      { ...failure, message: `The filter leaves out events where ${describe(condition.inner, 'the data')}.` },
    ];
  }
  if (condition.operator === '$or') {
    const reasons = condition.parts.map((part, index) =>
      [`(${index + 1})`, ...explain(part, subject).map(({ message }) => message)].join(' '),
    );
    return [{ ...failure, message: `No alternative holds. ${reasons.join(' ')}` }];
  }
  const found = actual === undefined ? 'it is missing' : `it is ${show(actual)}${typeHint(actual, expected)}`;
  return [{ ...failure, message: `The filter asks that ${describe(condition, 'the data')}, but ${found}.` }];
}

function valueAt(subject: FilterSubject, path: Path): Json | undefined {
  const values: Json[] = [];
  const collect = (value: Json): boolean => {
    values.push(value);
    return false;
  };
  someValue(subject, path, collect, false);
  return values.length > 1 ? values : values[0];
}

/** The condition as a clause. `whole` is what an empty path is called. */
function describe(condition: Condition, whole: string): string {
  if ('parts' in condition) {
    const clauses = condition.parts.map((part) =>
      'parts' in part ? `(${describe(part, whole)})` : describe(part, whole),
    );
    return clauses.join(condition.operator === '$and' ? ' and ' : ' or ') || `${whole} exists`;
  }
  const name = formatPath(condition.path) || whole;
  switch (condition.operator) {
    case '$not':
      return `not (${describe(condition.inner, whole)})`;
    case '$elemMatch':
      return `${name} has an element where (${describe(condition.inner, 'the element')})`;
    case '$exists':
      return `${name} is ${condition.operand ? 'present' : 'absent'}`;
    default:
      return `${name} ${PHRASES[condition.operator]} ${show(condition.operand)}`;
  }
}

/** Points out the slip that is hardest to see: "5" against 5. */
function typeHint(actual: Json, expected: Json): string {
  if (isJsonObject(expected) || typeof expected === 'boolean') return '';
  const wanted = Array.isArray(expected) ? expected : [expected];
  if (wanted.length === 0) return '';
  if (typeof actual === 'string' && wanted.every(isJsonNumber)) return ' (a string, not a number)';
  if (isJsonNumber(actual) && wanted.every((item) => typeof item === 'string'))
    return ' (a number, not a string)';
  return '';
}

function show(value: Json): string {
  const text = stringifyJson(value);
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN).toWellFormed()}…` : text;
}
