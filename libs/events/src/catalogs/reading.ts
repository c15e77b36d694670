import { closest, distance } from 'fastest-levenshtein';
import { EVENT_TYPE_STATUSES, type EventType } from '#directory';
import {
  isJsonNumber,
  isJsonObject,
  Refusal,
  stringifyJson,
  textProblem,
  type FieldError,
  type Json,
  type JsonObject,
} from '#values';
import { definitionErrors } from '../schemas/index.js';
import { readAsyncApi, readOpenApi, type Findings } from './api-documents.js';
import { assertFewTypes, Budget } from './budget.js';
import { References, type Loader } from './references.js';

/** A field that is null goes back to its default. */
export interface CatalogEntry {
  name: string;
  fields: { [Name in Exclude<keyof EventType, 'name' | 'createdAt' | 'updatedAt'>]?: EventType[Name] | null };
}

export interface Catalog {
  entries: CatalogEntry[];
  /** What was left out. */
  notes: string[];
  /** With any, nothing may be imported. The entries are then only for finding more. */
  errors: FieldError[];
}

export const LARGEST_DOCUMENT = 256 * 1024;

const MOST_NOTES = 200;
const MOST_ERRORS = 100;

const text =
  (maxLength: number, lines = false) =>
  (value: Json) =>
    typeof value === 'string' ? textProblem(value, maxLength, lines) : 'Must be a string.';
const sized = (value: Json): string | undefined =>
  Buffer.byteLength(stringifyJson(value)) > LARGEST_DOCUMENT
    ? `Is larger than the limit of ${LARGEST_DOCUMENT} bytes. Shorten it.`
    : undefined;

const PROBLEMS: Record<string, (value: Json) => string | undefined> = {
  name: text(500),
  description: text(2000, true),
  category: text(255),
  status: (value) =>
    EVENT_TYPE_STATUSES.some((status) => status === value)
      ? undefined
      : `Must be one of ${EVENT_TYPE_STATUSES.join(', ')}.`,
  schema: (value) => (isJsonObject(value) ? sized(value) : 'Must be a JSON object.'),
  example: sized,
};
const FIELDS = Object.keys(PROBLEMS);
/** What `GET /v1/event-types` adds. */
const READ_ONLY = ['createdAt', 'updatedAt'];

function tidied(field: string, value: Json): Json {
  if (field === 'schema' || field === 'example') return value;
  if (isJsonNumber(value)) return String(value);
  if (typeof value !== 'string' || field === 'description' || field === 'category') return value;
  return field === 'status' ? value.trim().toLowerCase() || null : value.trim();
}

function entryFrom(place: string, given: Json, found: Findings): CatalogEntry | undefined {
  const entry = typeof given === 'string' ? { name: given } : given;
  if (!isJsonObject(entry))
    return void found.errors.push([place, 'Must be an object such as {"name": "order.shipped"}.']);
  const fields: JsonObject = {};
  const before = found.errors.length;
  for (const [key, value] of Object.entries(entry).filter(([each]) => !READ_ONLY.includes(each))) {
    const shown = key.slice(0, 100);
    const field = closest(shown.trim().toLowerCase(), FIELDS);
    const edits = distance(shown.trim().toLowerCase(), field);
    if (key !== field && (field in entry || edits > (field === 'name' ? 1 : 2)))
      found.notes.push(`The key "${shown}" is not known here, and was ignored.`);
    else if (edits > 0)
      found.errors.push([`${place}.${shown}`, `Is not known here. Did you mean "${field}"?`]);
    else {
      fields[field] = tidied(field, value);
      const problem = fields[field] === null ? undefined : PROBLEMS[field]!(fields[field]);
      if (problem !== undefined) found.errors.push([`${place}.${field}`, problem]);
    }
  }
  const { name, ...others } = fields;
  if (!name)
    found.errors.push([`${place}.name`, 'Is required. Name what happened, such as "order.shipped".']);
  return typeof name === 'string' && name
    ? { name, fields: found.errors.length > before ? {} : others }
    : undefined;
}

const isOwn = (place: string): boolean => place.startsWith('eventTypes');

/** In an API document an example only should match, and often does not. */
function dropBadExample(entry: Json, notes: string[]): void {
  if (!isJsonObject(entry) || entry.example === undefined) return;
  const { name, schema, example } = entry;
  const judged = (): FieldError[] =>
    isJsonObject(schema) && !sized(schema) ? definitionErrors(schema, example) : [];
  const fault =
    sized(example) === undefined ? judged().find(({ field }) => field.startsWith('example')) : 'size';
  if (!fault) return;
  delete entry.example;
  const cause =
    fault === 'size'
      ? `it is larger than ${LARGEST_DOCUMENT} bytes`
      : `it breaks its schema at ${fault.field} (${fault.message.replace(/, says the schema.*/, '')})`;
  notes.push(`The example of ${stringifyJson(name ?? null).slice(0, 255)} was left out: ${cause}.`);
}

async function collect(document: Json, refs: References, found: Findings): Promise<void> {
  const top = isJsonObject(document) ? document : { eventTypes: document };
  const version = top.asyncapi;
  const list = top.eventTypes ?? top.event_types ?? top.data;
  const before = found.entries.length + found.errors.length;
  if (version !== undefined && !/^"?[23]\b/.test(stringifyJson(version)))
    found.errors.push(['asyncapi', 'Must be version 2 or 3. Convert the document.']);
  else if (version !== undefined) await readAsyncApi(refs, found);
  else if ((top.openapi ?? top.swagger) !== undefined) {
    await readOpenApi(refs, found);
    if (found.entries.length + found.errors.length === before)
      found.errors.push([
        'webhooks',
        "Is missing or empty. Only an OpenAPI document's webhooks become event types.",
      ]);
  } else if (Array.isArray(list)) {
    assertFewTypes(found.entries.length + list.length);
    list.forEach((entry, index) => found.entries.push([`eventTypes[${index}]`, entry]));
  } else {
    const message =
      'It is not a catalog. Give AsyncAPI, OpenAPI with webhooks, or {"eventTypes": [{"name": "order.shipped"}]}.';
    throw new Refusal('invalid', 'invalid_document', message);
  }
}

/** The event types in one file's documents: Hookyard's own format, AsyncAPI, or OpenAPI. */
export async function readCatalog(documents: Json[], load?: Loader): Promise<Catalog> {
  const found: Findings = { entries: [], errors: [], notes: [] };
  const budget = new Budget();
  for (const document of documents.length > 0 ? documents : [null])
    await collect(document, new References(document, budget, load), found);
  assertFewTypes(found.entries.length);
  const byName = new Map<string, [place: string, entry: CatalogEntry]>();
  for (const [place, given] of found.entries) {
    if (!isOwn(place)) dropBadExample(given, found.notes);
    const entry = entryFrom(place, given, found);
    if (!entry) continue;
    const [earlierPlace, earlier] = byName.get(entry.name.toLowerCase()) ?? [];
    if (!earlier) byName.set(entry.name.toLowerCase(), [place, entry]);
    // An API document may well spell one message out in two channels.
    else if (isOwn(place) || stringifyJson(earlier) !== stringifyJson(entry))
      found.errors.push([
        `${place}.name`,
        `"${entry.name}" is given twice: also at ${earlierPlace}. Keep one.`,
      ]);
  }
  const notes = [...new Set(found.notes)];
  return {
    entries: [...byName.values()].map(([, entry]) => entry),
    notes:
      notes.length > MOST_NOTES
        ? [...notes.slice(0, MOST_NOTES), `${notes.length - MOST_NOTES} more notes are not shown.`]
        : notes,
    errors: found.errors.slice(0, MOST_ERRORS).map(([field, message]) => ({ field, message })),
  };
}
