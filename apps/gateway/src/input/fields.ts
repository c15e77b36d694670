import { ValidateBy, ValidateNested } from 'class-validator';
import { formatDuration, parseDuration } from '#durations';
import { isTimestamp, textProblem } from '#events';
import { isJsonObject, stringifyJson } from '#json';

export type Shape<Fields extends object = object> = new () => Fields;

/** Gives the cause and the remedy, or undefined for a good value. */
export type Rule = (value: unknown) => string | undefined;

interface FieldOptions {
  /** Must be given, and not as null. */
  required?: boolean;
  /** May be left out, but has no default for null to go back to. */
  notNull?: boolean;
  nested?: Shape;
}

const declared = new Map<object, Map<string, FieldOptions>>();

/** The fields that a class and those it extends declare. */
export function fieldsOf(shape: Shape): Map<string, FieldOptions> {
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
    const fields = declared.get(target.constructor) ?? new Map<string, FieldOptions>();
    declared.set(target.constructor, fields.set(String(property), options));
    const validator = {
      validate: (value: unknown) => problemOf(value) === undefined,
      defaultMessage: (given?: { value: unknown }) => problemOf(given?.value)!,
    };
    ValidateBy({ name: 'field', validator })(target, property);
    if (options.nested) ValidateNested()(target, property);
  };
}

export function Nested(shape: Shape): PropertyDecorator {
  return Field((value) => (value instanceof shape ? undefined : 'Must be a JSON object.'), { nested: shape });
}

export const anything: Rule = () => undefined;

export const flag: Rule = (value) => (typeof value === 'boolean' ? undefined : 'Must be true or false.');

export const string: Rule = (value) => (typeof value === 'string' ? undefined : 'Must be a string.');

export function text(maxLength: number, { lines = false } = {}): Rule {
  return (value) => string(value) ?? textProblem(value as string, maxLength, lines);
}

export function whole(min: number, max: number): Rule {
  return (value) =>
    Number.isInteger(value) && (value as number) >= min && (value as number) <= max
      ? undefined
      : `Must be a whole number from ${min} to ${max}.`;
}

export function number(min: number, max: number): Rule {
  return (value) =>
    typeof value === 'number' && value >= min && value <= max
      ? undefined
      : `Must be a number from ${min} to ${max}.`;
}

export function duration(min: number, max: number): Rule {
  return (value) => {
    const ms = typeof value === 'string' ? parseDuration(value) : undefined;
    if (ms !== undefined && ms >= min && ms <= max) return undefined;
    return `Must be a duration such as "30s", "5m", "2h" or "7d", from ${formatDuration(min)} to ${formatDuration(max)}.`;
  };
}

export const time: Rule = (value) =>
  typeof value === 'string' && isTimestamp(value)
    ? undefined
    : 'Must be an RFC 3339 time such as "2026-01-15T10:30:00Z". In a URL, write "+" as "%2B".';

export function oneOf(choices: readonly string[]): Rule {
  return (value) => (choices.includes(value as string) ? undefined : `Must be one of ${choices.join(', ')}.`);
}

export function list(item: Rule, min: number, max: number): Rule {
  return (value) => {
    if (!Array.isArray(value) || value.length < min || value.length > max)
      return `Must be an array of ${min} to ${max} items.`;
    const bad = value.findIndex((each) => item(each) !== undefined);
    return bad < 0 ? undefined : `Item ${bad}: ${item(value[bad])}`;
  };
}

export function json(maxBytes: number): Rule {
  return (value) =>
    Buffer.byteLength(stringifyJson(value)) <= maxBytes
      ? undefined
      : `Is larger than the limit of ${maxBytes} bytes. Shorten it.`;
}

export function object(also: Rule = anything): Rule {
  return (value) => (isJsonObject(value) ? also(value) : 'Must be a JSON object.');
}

export const stringValues: Rule = (value) =>
  Object.values(value as object).every((each) => typeof each === 'string')
    ? undefined
    : 'Each value must be a string.';
