import { closest } from 'fastest-levenshtein';
import { compileTemplate, soleChoices, TemplateError } from '#dialects';
import { ATTRIBUTES, AUDIENCE_FIELDS, checkEventSize, isTime, jsonString, trimmed } from '#events';
import {
  invalidFields,
  isJsonNumber,
  isJsonObject,
  stringifyJson,
  type FieldError,
  type Json,
  type JsonObject,
} from '#values';
import { textOf, type Contents } from './contents.js';
import { nameOf } from './names.js';
import { EXAMPLES, Places, type Place } from './placeholders.js';
import { unquoted } from './wrappings.js';

const FIELDS: string[] = [...ATTRIBUTES, ...AUDIENCE_FIELDS, 'data'];
const MOST_PLACEHOLDERS = 200;

export interface RecordMap {
  /** For each field that has a template, what gives its JSON. */
  fields: Map<string, Place>;
  /** The members of the value that it reads. */
  names: ReadonlySet<string>;
  usesKey: boolean;
}

const isContainer = (json: Buffer | undefined): boolean => json?.[0] === 0x7b || json?.[0] === 0x5b;

function asText(template: string, places: Places, takesObjects: boolean): Place {
  const read = compileTemplate<Contents>(template, {
    keys: () => EXAMPLES,
    get(name) {
      const place = places.get(name);
      return (
        place &&
        ((contents) => {
          const json = place(contents);
          return isContainer(json && trimmed(json)) && !takesObjects ? undefined : textOf(json);
        })
      );
    },
  });
  return (contents) => {
    const text = read(contents);
    if (text !== undefined) checkEventSize(text, contents.limits);
    return text ? jsonString(text) : undefined;
  };
}

/** A placeholder that stands alone keeps its JSON type, and its digits. */
function asJson(template: string, places: Places): Place {
  const text = asText(template, places, true);
  const choices = soleChoices(template)?.map(
    (choice) => places.get(choice) ?? asText(`{${choice}}`, places, true),
  );
  if (!choices) return template === '' ? () => jsonString('') : text;
  return (contents) => {
    for (const choice of choices) {
      const json = choice(contents);
      if (json && trimmed(json)[0] !== 0x6e) return trimmed(json);
    }
    return undefined;
  };
}

/** A member that has no value is null. */
function asShape(template: Json, places: Places): Place {
  if (typeof template === 'string') {
    const read = asJson(template, places);
    return (contents) => {
      const json = read(contents);
      return json && contents.unquotes ? unquoted(json) : json;
    };
  }
  if (!Array.isArray(template) && !isJsonObject(template)) {
    const constant = Buffer.from(stringifyJson(template));
    return () => constant;
  }
  const [open, close] = Array.isArray(template) ? '[]' : '{}';
  const members = Object.entries(template).map(([name, member], index) => ({
    label: (index > 0 ? ',' : '') + (open === '{' ? `${JSON.stringify(name)}:` : ''),
    read: asShape(member, places),
  }));
  return (contents) => {
    let json = open!;
    for (const { label, read } of members) {
      json += label + (read(contents)?.toString() ?? 'null');
      checkEventSize(json, contents.limits);
    }
    return Buffer.from(json + close);
  };
}

function compileField(field: string, template: Json, places: Places): Place {
  if (field === 'data' || field === 'tenants' || field === 'labels') return asShape(template, places);
  if (typeof template !== 'string' && !isJsonNumber(template))
    throw new TemplateError('Must be a string: a constant, or a template such as "{value.id}".');
  if (isTime(field)) return asJson(String(template), places);
  const read = asText(String(template), places, field === 'key' || field === 'id');
  if (field !== 'key') return read;
  return (contents) => {
    const text = textOf(read(contents));
    return text === undefined
      ? undefined
      : jsonString(nameOf(Buffer.from(text), contents.limits.maxNameLength));
  };
}

/** Throws a Refusal that names every bad template. */
export function compileMap(map: JsonObject): RecordMap {
  const places = new Places();
  const fields = new Map<string, Place>();
  const errors: FieldError[] = [];
  if ((stringifyJson(map).match(/\{(value|key|header|topic|schema)|\|/g)?.length ?? 0) > MOST_PLACEHOLDERS)
    errors.push({ field: 'map', message: `Has more than the limit of ${MOST_PLACEHOLDERS} placeholders.` });
  for (const [field, template] of Object.entries(map)) {
    try {
      if (!FIELDS.includes(field))
        throw new TemplateError(
          `Is not a field of an event. Did you mean "${closest(field.slice(0, 100), FIELDS)}"?`,
        );
      if (template !== null && template !== '') fields.set(field, compileField(field, template, places));
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error;
      errors.push({ field: `map.${field.slice(0, 100)}`, message: error.message });
    }
  }
  if (errors.length > 0) throw invalidFields(errors);
  return { fields, names: places.names.add('specversion'), usesKey: places.usesKey };
}
