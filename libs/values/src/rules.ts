/** What a field of a request may hold. */
import { DURATION, formatDuration, parseDuration } from './durations.js';
import { ExactNumber, isJsonObject, stringifyJson } from './json/index.js';
import { textProblem } from './text.js';

export interface Rule {
  /** Gives the cause and the remedy, or undefined for a good value. */
  (value: unknown): string | undefined;
  /** The same rule as JSON Schema, for the OpenAPI document. */
  schema?: Record<string, unknown>;
  /** Turns another spelling of a value into the one that the rule checks. */
  read?: (value: unknown) => unknown;
}

export interface FieldDeclaration {
  /** An object with fields of its own has `members` in its place. */
  rule?: Rule;
  members?: Record<string, FieldDeclaration>;
  /** Must be given, and not as null. */
  required?: boolean;
  /** May be left out, but has no default for null to go back to. */
  notNull?: boolean;
  /** For the OpenAPI document, where the name does not say it all. */
  about?: string;
  example?: unknown;
}

export function described(schema: Rule['schema'], rule: Rule, read?: Rule['read']): Rule {
  return Object.assign((value: unknown) => rule(value), { schema, read });
}

export const anything: Rule = () => undefined;

export const flag = described({ type: 'boolean' }, (value) =>
  typeof value === 'boolean' ? undefined : 'Must be true or false.',
);

/** A flag in a query. */
export const truth = described(flag.schema, flag, (value) => {
  const word = typeof value === 'string' ? value.toLowerCase() : undefined;
  return word === 'true' || word === 'false' ? word === 'true' : value;
});

export const string = described({ type: 'string' }, (value) =>
  typeof value === 'string' ? undefined : 'Must be a string.',
);

/** A whole number stands for its digits, as where an id or a name is 1042. */
function digitsAsText(value: unknown): unknown {
  if (value instanceof ExactNumber && /^\d+$/.test(value.text)) return value.text;
  return Number.isSafeInteger(value) ? String(value) : value;
}

export function text(maxLength: number, { lines = false } = {}): Rule {
  return described(
    { type: 'string', maxLength },
    (value) => string(value) ?? textProblem(value as string, maxLength, lines),
    digitsAsText,
  );
}

/** A key or an id that chooses what is acted on. An empty one is most likely a variable that was not set. */
export function name(maxLength: number): Rule {
  const rule = text(maxLength);
  return described(
    { ...rule.schema, minLength: 1 },
    (value) => (value === '' ? 'Is empty. Give it, or leave the field out.' : rule(value)),
    rule.read,
  );
}

export function matching(pattern: RegExp, expected: string): Rule {
  return described({ type: 'string', pattern: pattern.source }, (value) =>
    typeof value === 'string' && pattern.test(value)
      ? undefined
      : `Must be ${expected.replace(/(?<!\.)$/, '.')}`,
  );
}

/** A file's text, such as a script or a certificate. */
export function source(maxLength: number): Rule {
  return described({ type: 'string', maxLength }, (value) => {
    if (typeof value !== 'string') return string(value);
    if (value.length > maxLength && [...value.slice(0, 2 * maxLength + 2)].length > maxLength)
      return `Is longer than the limit of ${maxLength} characters. Shorten it.`;
    return value.isWellFormed() && !value.includes('\0')
      ? undefined
      : 'Holds a NUL, or half of a character. Remove it.';
  });
}

export function whole(min: number, max: number): Rule {
  return described({ type: 'integer', minimum: min, maximum: max }, (value) =>
    Number.isInteger(value) && (value as number) >= min && (value as number) <= max
      ? undefined
      : `Must be a whole number from ${min} to ${max}.`,
  );
}

export function number(min: number, max: number): Rule {
  return described({ type: 'number', minimum: min, maximum: max }, (value) =>
    typeof value === 'number' && value >= min && value <= max
      ? undefined
      : `Must be a number from ${min} to ${max}.`,
  );
}

export function duration(min: number, max: number): Rule {
  const range = `a duration such as "30s", "5m", "2h" or "7d", from ${formatDuration(min)} to ${formatDuration(max)}.`;
  return described({ type: 'string', pattern: DURATION.source, description: `Is ${range}` }, (value) => {
    const ms = typeof value === 'string' ? parseDuration(value) : undefined;
    return ms !== undefined && ms >= min && ms <= max ? undefined : `Must be ${range}`;
  });
}

export function oneOf(choices: readonly string[]): Rule {
  return described({ type: 'string', enum: choices }, (value) =>
    choices.includes(value as string) ? undefined : `Must be one of ${choices.join(', ')}.`,
  );
}

export function list(item: Rule, min: number, max: number): Rule {
  return described({ type: 'array', items: item.schema ?? {}, minItems: min, maxItems: max }, (value) => {
    if (!Array.isArray(value) || value.length < min || value.length > max)
      return `Must be an array of ${min} to ${max} items.`;
    const bad = value.findIndex((each) => item(each) !== undefined);
    return bad < 0 ? undefined : `Item ${bad}: ${item(value[bad])}`;
  });
}

export function json(maxBytes: number): Rule {
  return described({ description: `At most ${maxBytes} bytes of JSON.` }, (value) =>
    Buffer.byteLength(stringifyJson(value)) <= maxBytes
      ? undefined
      : `Is larger than the limit of ${maxBytes} bytes. Shorten it.`,
  );
}

export function object(also: Rule = anything): Rule {
  return described({ type: 'object', ...also.schema }, (value) =>
    isJsonObject(value) ? also(value) : 'Must be a JSON object.',
  );
}

export const stringValues = described({ additionalProperties: { type: 'string' } }, (value) =>
  Object.values(value as object).every((each) => typeof each === 'string')
    ? undefined
    : 'Each value must be a string.',
);

/** An object of short texts. A whole number stands for its digits. */
export function textPairs(most: number): Rule {
  const one = name(255);
  return described(
    { type: 'object', additionalProperties: one.schema, maxProperties: most },
    (value) => {
      if (!isJsonObject(value) || Object.keys(value).length > most)
        return `Must be a JSON object of up to ${most} texts.`;
      const [key, member] = Object.entries(value).find((pair) => pair.some((part) => one(part))) ?? [];
      return key === undefined
        ? undefined
        : `${JSON.stringify(key.slice(0, 50))}: ${one(key) ?? one(member)}`;
    },
    (value) =>
      isJsonObject(value)
        ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, digitsAsText(member)]))
        : value,
  );
}
