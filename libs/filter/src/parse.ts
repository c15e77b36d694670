import { closest } from 'fastest-levenshtein';
import { invalidField, isJsonNumber, isJsonObject, type Json, type JsonObject } from '#values';
import {
  extendPath,
  rootPath,
  splitKey,
  unescapeName,
  type Condition,
  type Path,
  type Scalar,
  type Test,
} from './conditions.js';

const OPERATORS =
  '$eq $ne $gt $gte $lt $lte $in $nin $exists $prefix $suffix $contains $elemMatch $and $or $not'.split(' ');

/** What other filter languages call our operators. */
const SYNONYMS = new Map([
  ['$neq', '$ne'],
  ['$ge', '$gte'],
  ['$le', '$lte'],
  ['$notin', '$nin'],
  ['$startswith', '$prefix'],
  ['$endswith', '$suffix'],
  ['$regex', '$contains'],
  ['$like', '$contains'],
  ['$includes', '$contains'],
]);

/** Parsing, matching and explaining all recurse through the filter. */
const MAX_NESTING = 100;

const DATA = rootPath('data');

interface Place {
  path: Path;
  /** Where in the request this is, for refusals. */
  field: string;
  depth: number;
  inElement: boolean;
  countCondition(): void;
}

export function parseFilter(filter: JsonObject, maxConditions = Infinity): Condition {
  if (!isJsonObject(filter)) throw invalidField('filter', 'Must be an object, such as {"status": "paid"}.');
  let conditions = 0;
  const countCondition = (): void => {
    if (++conditions <= maxConditions) return;
    const remedy = 'Remove some, or join tests of one path with $in, which counts as one.';
    throw invalidField('filter', `Has more than the limit of ${maxConditions} conditions. ${remedy}`);
  };
  return parseEntries(filter, { path: DATA, field: 'filter', depth: 1, inElement: false, countCondition });
}

function parseEntries(entries: JsonObject, place: Place): Condition {
  if (place.depth > MAX_NESTING) {
    throw invalidField('filter', `Nests deeper than the limit of ${MAX_NESTING}. Flatten it.`);
  }
  const parts = Object.entries(entries).map(([key, value]) =>
    parseEntry(key, value, { ...place, field: `${place.field}.${key}`, depth: place.depth + 1 }),
  );
  return parts.length === 1 ? parts[0]! : { operator: '$and', parts };
}

function parseEntry(key: string, value: Json, place: Place): Condition {
  const refuse = (message: string): Error => invalidField(place.field, message);
  const names: string[] = [];
  let { path } = place;
  const parts = splitKey(key);
  for (const [index, part] of parts.entries()) {
    if (part === '')
      throw refuse('The path has an empty name. Remove the stray dot, or write \\. for a literal one.');
    if (part === '$key' || part === '$module' || part === '$channels') {
      if (place.inElement || path.root !== 'data' || path.length + names.length > 0) {
        throw refuse(
          `${part} is an attribute of the event, not of its data. Move it to the top of the filter.`,
        );
      }
      path = rootPath(part);
    } else if (part.startsWith('$')) {
      if (!OPERATORS.includes(part)) throw refuse(unknownOperator(part));
      if (index < parts.length - 1)
        throw refuse(`A path cannot go on after ${part}. Put the rest in its value.`);
      return parseOperator(part, value, { ...place, path: extendPath(path, names) });
    } else if (path.root === 'data') names.push(unescapeName(part));
    else
      throw refuse(
        `${path.root} is a string and has no fields. Give it a value, or an operator such as $prefix.`,
      );
  }
  return parseValue(value, { ...place, path: extendPath(path, names) });
}

function unknownOperator(name: string): string {
  const lower = name.slice(0, 40).toLowerCase();
  const nearest = SYNONYMS.get(lower) ?? closest(lower, [...OPERATORS, '$key', '$module', '$channels']);
  const known = `The operators are ${OPERATORS.join(', ')}; write \\$ for a field whose name starts with $.`;
  return `Unknown operator. Did you mean ${nearest}? ${known}`;
}

function parseValue(value: Json, place: Place): Condition {
  if (!isJsonObject(value)) return parseOperator(Array.isArray(value) ? '$in' : '$eq', value, place);
  if (Object.keys(value).length > 0) return parseEntries(value, place);
  throw invalidField(
    place.field,
    'An empty object tests nothing. Put a condition in it, such as {"$exists": true}.',
  );
}

/** What `$and`, `$or` and `$not` wrap. Under a path it may be a bare value; elsewhere that is a slip. */
function parseBranch(value: Json, place: Place): Condition {
  const hasPath = place.inElement || place.path.root !== 'data' || place.path.length > 0;
  if (hasPath || isJsonObject(value)) return parseValue(value, place);
  throw invalidField(place.field, 'Must be a filter, such as {"status": "paid"}.');
}

function parseOperator(operator: string, operand: Json, place: Place): Condition {
  const { path, field } = place;
  if (operator === '$not') return { operator, inner: parseBranch(operand, place), path, operand };
  if (operator === '$and' || operator === '$or') {
    if (!Array.isArray(operand) || operand.length === 0) {
      throw invalidField(
        field,
        `${operator} takes an array of one or more filters, such as [{"a": 1}, {"b": 2}].`,
      );
    }
    const parts = operand.map((item, index) => parseBranch(item, { ...place, field: `${field}[${index}]` }));
    return operator === '$and' ? { operator, parts } : { operator, parts, path, operand };
  }
  place.countCondition();
  if (operator !== '$elemMatch') return { ...parseTest(operator, operand, place), path };
  if (path.root !== 'data') throw invalidField(field, `${path.root} takes no $elemMatch. Test it directly.`);
  if (!isJsonObject(operand)) {
    throw invalidField(
      field,
      '$elemMatch takes a filter for one element, such as {"sku": "A1"} or {"$gt": 5}.',
    );
  }
  return { operator, inner: parseEntries(operand, { ...place, path: DATA, inElement: true }), path, operand };
}

function parseTest(operator: string, operand: Json, { path, field }: Place): Test {
  const refuse = (wanted: string): Error => invalidField(field, `${operator} takes ${wanted}.`);
  switch (operator) {
    case '$eq':
    case '$ne':
      return { operator, operand: parseScalar(operand, path, field) };
    case '$in':
    case '$nin':
      if (!Array.isArray(operand)) throw refuse('an array of values, such as ["paid", "shipped"]');
      return {
        operator,
        operand: operand.map((item, index) => parseScalar(item, path, `${field}[${index}]`)),
      };
    case '$gt':
    case '$gte':
    case '$lt':
    case '$lte':
      if (typeof operand !== 'string' && !isJsonNumber(operand)) throw refuse('a number or a string');
      parseScalar(operand, path, field);
      return { operator, operand };
    case '$prefix':
    case '$suffix':
    case '$contains':
      if (typeof operand !== 'string')
        throw refuse('a string. To find a value in an array, give the value alone');
      return { operator, operand };
    default:
      if (typeof operand !== 'boolean') throw refuse('true or false');
      return { operator: '$exists', operand };
  }
}

function parseScalar(value: Json, path: Path, field: string): Scalar {
  if (path.root !== 'data' && typeof value !== 'string') {
    throw invalidField(field, `${path.root} is always a string. Put the value in quotes, or use $exists.`);
  }
  if (!Array.isArray(value) && !isJsonObject(value)) return value;
  const remedy = 'Test an object by its fields, and use $in or $nin for a choice of values.';
  throw invalidField(field, `Only a string, a number, true, false or null can be compared. ${remedy}`);
}
