import { isJsonNumber, isJsonObject, type Json, type Steps } from '#values';
import type { Condition, Path, Test } from './conditions.js';
import { shorten, show, type Excerpts } from './excerpts.js';
import type { Survey } from './survey.js';

export interface FailedCondition {
  /** Empty for the data as a whole, and for an `$or` or `$not` at the top of the filter. */
  path: string;
  operator: string;
  /** The operator's operand. */
  expected: Json;
  /** Present if `expected` is only the start of the operand, because the answer already quotes much. */
  expectedTruncated?: boolean;
  /** The value at the path, or a list if it led to several. Absent if it led to none. */
  actual?: Json;
  /** Present if `actual` is only the start of the value, because the answer already quotes much of the event. */
  actualTruncated?: boolean;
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

const LONGEST_PATH = 500;

type Single = Exclude<Condition, { operator: '$and' }>;

export function* explain(condition: Condition, event: Survey, excerpts: Excerpts): Steps<FailedCondition[]> {
  const failures: FailedCondition[] = [];
  for (const failed of yield* failuresIn(condition, event)) {
    const { operator, operand, path } = failed;
    const expected = excerpts.of(operand);
    const isLogical = operator === '$or' || operator === '$not';
    const actual = isLogical && path.text === '' ? undefined : yield* valueAt(event, path);
    const quoted = actual === undefined ? undefined : excerpts.of(actual);
    failures.push({
      path: nameOf(path),
      operator,
      expected: expected.excerpt,
      ...(expected.isCut && { expectedTruncated: true }),
      ...(quoted && { actual: quoted.excerpt }),
      ...(quoted?.isCut && { actualTruncated: true }),
      message: yield* messageOf(failed, event),
    });
  }
  return failures;
}

function* failuresIn(condition: Condition, event: Survey): Steps<Single[]> {
  if (condition.operator !== '$and') return (yield* event.holds(condition)) ? [] : [condition];
  const failures: Single[] = [];
  for (const part of condition.parts) failures.push(...(yield* failuresIn(part, event)));
  return failures;
}

function* messageOf(failed: Single, event: Survey): Steps<string> {
  yield;
  if (failed.operator === '$not')
    return `The filter leaves out events where ${describe(failed.inner, 'the data')}.`;
  if (failed.operator === '$or') {
    let message = 'No alternative holds.';
    for (const [index, part] of failed.parts.entries()) {
      message += ` (${index + 1})`;
      // Every alternative is known to fail, but not which parts of an `$and` do.
      const reasons = part.operator === '$and' ? yield* failuresIn(part, event) : [part];
      for (const reason of reasons) message += ` ${yield* messageOf(reason, event)}`;
    }
    return message;
  }
  const actual = yield* valueAt(event, failed.path);
  const found =
    actual === undefined ? 'it is missing' : `it is ${show(actual)}${typeHint(actual, failed.operand)}`;
  return `The filter asks that ${describe(failed, 'the data')}, but ${found}.`;
}

function* valueAt(event: Survey, path: Path): Steps<Json | undefined> {
  const { values } = yield* event.fieldAt(path);
  return values.length > 1 ? values : values[0];
}

/** A long path is named by its start, which is cut from the first of its ancestors that is long enough. */
function nameOf(path: Path): string {
  while (path.parent && path.parent.text.length > LONGEST_PATH) path = path.parent;
  return shorten(path.text, LONGEST_PATH);
}

/** The condition as a clause. `whole` is what an empty path is called. */
function describe(condition: Condition, whole: string): string {
  if ('parts' in condition) {
    const clauses = condition.parts.map((part) =>
      'parts' in part ? `(${describe(part, whole)})` : describe(part, whole),
    );
    return clauses.join(condition.operator === '$and' ? ' and ' : ' or ') || `${whole} exists`;
  }
  const name = nameOf(condition.path) || whole;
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
