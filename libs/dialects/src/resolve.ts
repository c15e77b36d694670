import {
  DAY,
  formatDuration,
  invalidField,
  invalidFields,
  MINUTE,
  parseDuration,
  stringifyJson,
  type FieldError,
  type JsonObject,
} from '#values';
import { DATA, MOST_DATA_COPIES } from './body.js';
import type { BodyField, Dialect, DialectDefinition } from './dialect.js';
import { BLANK, extend } from './extend.js';
import { headerNameProblem, headerValueProblem } from './header-rules.js';
import {
  BODY_PLACEHOLDERS,
  HEADER_PLACEHOLDERS,
  NUMERIC_BODY_VALUES,
  type Placeholders,
} from './placeholders.js';
import { PRESETS } from './presets.js';
import { shapeErrors } from './schema.js';
import { compileTemplate, splitTemplate, TemplateError } from './template.js';

/** Records the problem, if there is one. */
type Report = (field: string, problem: string | false | undefined) => void;

const YEAR = 365 * DAY;
const LARGEST_DEFINITION = 64 * 1024;
const MOST_PLACEHOLDERS = 200;

/** Checks an operator's definition and fills in what it inherits. Whatever this returns compiles. */
export function resolveDialect(name: string, definition: JsonObject): Dialect {
  if (stringifyJson(definition).length > LARGEST_DEFINITION)
    throw invalidField(
      'body',
      `The dialect is longer than the limit of ${LARGEST_DEFINITION} characters. Shorten it.`,
    );
  const errors: FieldError[] = shapeErrors(definition);
  if (errors.length > 0) throw invalidFields(errors);

  const given = definition as DialectDefinition;
  const base = given.extends ? PRESETS.get(given.extends)! : BLANK;
  const dialect = extend(base, name, given);
  const report: Report = (field, message) => {
    if (message) errors.push({ field, message });
  };
  if (!given.extends) {
    const unless = 'Is required unless the dialect extends a preset.';
    report('body.fields', given.body?.fields === undefined && `${unless} Give null to send the data alone.`);
    report('signature', given.signature === undefined && `${unless} Give null to send unsigned requests.`);
  }
  report(
    'description',
    /[\0\p{Cs}]/u.test(dialect.description) && 'Holds a NUL or half a character. Remove it.',
  );
  checkBody(dialect, given, base, report);
  checkHeaders(dialect, report);
  checkPolicy(dialect, report);
  checkExpansion(dialect, report);
  if (errors.length > 0) throw invalidFields(errors);
  return dialect;
}

/** Each request of each subscription pays for these. */
function checkExpansion({ body, headers, signature }: Dialect, report: Report): void {
  const valuesOf = (fields: BodyField[]): unknown[] =>
    fields.flatMap(({ value, fields }) => (fields ? valuesOf(fields) : [value]));
  const values = valuesOf(body.fields ?? []);
  report(
    'body.fields',
    values.filter((value) => value === DATA).length > MOST_DATA_COPIES &&
      `Holds ${DATA} more often than the limit of ${MOST_DATA_COPIES} times. Remove the others.`,
  );
  const templates = [
    ...values,
    ...Object.values(headers),
    signature?.content,
    signature?.format,
    signature?.prefix,
  ];
  report(
    'body.fields',
    (templates.join(' ').match(/\{[^{}]*\}/g) ?? []).length > MOST_PLACEHOLDERS &&
      `With the headers and the signature, it has more than the limit of ${MOST_PLACEHOLDERS} placeholders. Remove some.`,
  );
}

function templateProblem<S>(
  template: string,
  placeholders: Placeholders<S>,
  marker?: string,
): string | undefined {
  try {
    for (const part of marker ? splitTemplate(template, marker) : [template])
      compileTemplate(part, placeholders);
    return undefined;
  } catch (error) {
    if (error instanceof TemplateError) return error.message;
    throw error;
  }
}

function checkBody({ body }: Dialect, given: DialectDefinition, base: Dialect, report: Report): void {
  const changes = new Map(Object.entries(given.body?.change ?? {}));
  const { fields: unchanged } = { ...base.body, ...given.body };
  const names = (unchanged ?? []).map(({ name }) => name);
  for (const name of changes.keys()) {
    const remedy = `Change one of [${names.join(', ')}], or list the whole envelope in body.fields.`;
    report(`body.change.${name}`, !names.includes(name) && `The envelope has no such field. ${remedy}`);
  }
  // A fault is reported where the operator wrote it.
  const places = names.flatMap((name, index) => {
    if (changes.get(name) === null) return [];
    return changes.has(name) ? `body.change.${name}` : `body.fields[${index}]`;
  });
  if (body.fields) checkFields(body.fields, (index) => places[index]!, body.compact, report);
}

function checkFields(
  list: BodyField[],
  placeOf: (index: number) => string,
  compact: boolean,
  report: Report,
): void {
  for (const [index, { name, value, type, fields }] of list.entries()) {
    const place = placeOf(index);
    const isRepeated = list.findIndex((other) => other.name === name) < index;
    report(
      `${place}.name`,
      isRepeated && `Another field is named ${JSON.stringify(name)}. Rename one of them.`,
    );
    if (compact && /^\d+$/.test(name)) {
      report(
        `${place}.name`,
        'JavaScript reorders numeric keys, so a compact body cannot have one. Rename it.',
      );
    }
    report(place, (value === undefined) === (fields === undefined) && 'Give either value or fields.');
    if (type === 'number' && typeof value !== 'number' && !NUMERIC_BODY_VALUES.includes(String(value))) {
      report(
        `${place}.type`,
        `Only ${NUMERIC_BODY_VALUES.join(' and ')} are numbers. Use one, or remove type.`,
      );
    }
    if (typeof value === 'string' && value !== DATA) {
      report(`${place}.value`, templateProblem(value, BODY_PLACEHOLDERS));
    }
    if (fields) checkFields(fields, (inner) => `${place}.fields[${inner}]`, compact, report);
  }
}

function checkHeaders({ contentType, batch, headers, signature }: Dialect, report: Report): void {
  const seen = new Set<string>();
  const nameProblem = (name: string): string | undefined => {
    if (seen.has(name.toLowerCase())) return `The dialect sets ${name} twice. Remove or rename one.`;
    seen.add(name.toLowerCase());
    return headerNameProblem(name);
  };
  const valueProblem = (template: string, marker?: string): string | undefined =>
    headerValueProblem(template) ?? templateProblem(template, HEADER_PLACEHOLDERS, marker);
  const mediaTypeProblem = (type: string): string | false =>
    !/^[\w.+-]+\/[\w.+-]+(?: ?;[ -~]+)?$/.test(type) && 'Must be a media type, such as application/json.';

  report('contentType', mediaTypeProblem(contentType));
  if (batch) report('batch.contentType', mediaTypeProblem(batch.contentType));
  for (const [name, template] of Object.entries(headers)) {
    report(`headers.${name}`, nameProblem(name) ?? valueProblem(template));
  }
  if (!signature) return;
  report(
    'signature.header',
    signature.header ? nameProblem(signature.header) : 'Is required, such as X-Signature.',
  );
  report('signature.content', templateProblem(signature.content, HEADER_PLACEHOLDERS, '{body}'));
  report('signature.format', valueProblem(signature.format, '{signature}'));
  report('signature.prefix', valueProblem(signature.prefix));
  report('signature.separator', headerValueProblem(signature.separator ?? ''));
}

function durationProblem(text: string, min: number, max: number): string | false {
  const ms = parseDuration(text) ?? -1;
  const range = `from ${formatDuration(min)} to ${formatDuration(max)}`;
  return (ms < min || ms > max) && `Must be a duration ${range}, with its unit, such as "30s".`;
}

function checkPolicy(dialect: Dialect, report: Report): void {
  const { success, retry } = dialect;
  report('success', success.min > success.max && 'min is above max, so nothing would succeed. Swap them.');
  for (const list of ['fatalStatuses', 'disablingStatuses'] as const) {
    const clash = dialect[list].find((status) => status >= success.min && status <= success.max);
    report(list, clash !== undefined && `${clash} counts as a success. Remove it, or narrow success.`);
  }
  report('timeout', durationProblem(dialect.timeout, 1, MINUTE));
  report('disableAfter.duration', durationProblem(dialect.disableAfter.duration, 0, YEAR));
  if (retry.maxAge !== undefined) report('retry.maxAge', durationProblem(retry.maxAge, 1, YEAR));
  let previous = 0;
  for (const [index, step] of retry.schedule.entries()) {
    const ms = parseDuration(step) ?? 0;
    const isEarly = retry.from === 'first' && ms <= previous;
    const early =
      isEarly && 'Steps count from the first attempt, so each must be longer than the one before.';
    report(`retry.schedule[${index}]`, durationProblem(step, 1, YEAR) || early);
    previous = ms;
  }
  if (retry.repeatLast && (retry.schedule.length === 0 || retry.from === 'first')) {
    report(
      'retry.repeatLast',
      'Needs a last gap to repeat. Give a schedule counted from "previous", or set it to false.',
    );
  }
}
