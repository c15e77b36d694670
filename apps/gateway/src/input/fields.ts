import { ValidateBy } from 'class-validator';
import { isTimestamp, readTimestamp, timestampProblem } from '#events';
import { typePatternProblem } from '#filter';
import { described, text, type FieldDeclaration, type Rule } from '#values';

export type Shape<Fields extends object = object> = new () => Fields;

type FieldOptions = Omit<FieldDeclaration, 'rule' | 'members'> & { nested?: Shape };

type Declared = FieldOptions & { rule: Rule };

const declared = new Map<object, Map<string, Declared>>();

/** The fields that a class and those it extends declare. */
export function fieldsOf(shape: Shape): Map<string, Declared> {
  const parent = Object.getPrototypeOf(shape) as Shape;
  return new Map([...(parent.name ? fieldsOf(parent) : []), ...(declared.get(shape) ?? [])]);
}

/** Declares a field of a body or query. */
export function Field(rule: Rule, options: FieldOptions = {}): PropertyDecorator {
  const problemOf: Rule = (value) => {
    if (value === undefined) return options.required ? `Is required. ${rule(value) ?? ''}` : undefined;
    return value === null && !options.required && !options.notNull ? undefined : rule(value);
  };
  return (target, property) => {
    const fields = declared.get(target.constructor) ?? new Map<string, Declared>();
    declared.set(target.constructor, fields.set(String(property), { ...options, rule }));
    const validator = {
      validate: (value: unknown) => problemOf(value) === undefined,
      defaultMessage: (given?: { value: unknown }) => problemOf(given?.value)!,
    };
    ValidateBy({ name: 'field', validator })(target, property);
  };
}

export function Nested(shape: Shape, options?: FieldOptions): PropertyDecorator {
  const rule: Rule = (value) => (value instanceof shape ? undefined : 'Must be a JSON object.');
  return Field(rule, { ...options, nested: shape });
}

/** A class with the fields of a table, for a body to extend. */
export function shapeOf<Fields extends object>(table: Record<string, FieldDeclaration>): Shape<Fields> {
  class Declared {}
  for (const [name, { rule, members, ...options }] of Object.entries(table))
    (members ? Nested(shapeOf(members), options) : Field(rule!, options))(Declared.prototype, name);
  return Declared as Shape<Fields>;
}

export const time = described(
  { type: 'string', format: 'date-time' },
  (value) => {
    const given = typeof value === 'string' ? value : '';
    return isTimestamp(given) ? undefined : `${timestampProblem(given)} In a URL, write "+" as "%2B".`;
  },
  (value) =>
    typeof value === 'string' || typeof value === 'number' ? (readTimestamp(String(value)) ?? value) : value,
);

export const typePattern = described(
  { type: 'string' },
  (value) => text(255)(value) ?? typePatternProblem(value as string),
);
