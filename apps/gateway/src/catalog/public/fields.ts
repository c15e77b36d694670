import { isJsonObject, stringifyJson, type Json, type JsonObject } from '#values';

export interface FieldRow {
  path: string;
  type: string;
  isRequired: boolean;
  about: string;
}

/** References may repeat a part without end, so a table stops at either. */
export const MOST_ROWS = 200;
const MOST_STEPS = 2000;
const DEEPEST = 8;

const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);

function target(root: JsonObject, reference: string): Json | undefined {
  if (!/^#(\/|$)/.test(reference)) return undefined;
  return reference
    .split('/')
    .slice(1)
    .reduce<Json | undefined>(
      (within, step) =>
        (within as JsonObject | undefined)?.[step.replaceAll('~1', '/').replaceAll('~0', '~')],
      root,
    );
}

/** The fields of the data that a schema describes, each before its own. Without a schema, those of the example. */
export function fieldsOf(schema: JsonObject | null | undefined, example: Json = null): FieldRow[] {
  const root = schema ?? schemaOf(example, 0);
  const rows: FieldRow[] = [];
  let steps = 0;

  /** The schemas that apply at one place, each with whether it always does. */
  const partsOf = (given: Json | undefined, seen: Set<Json>, isSure = true): [JsonObject, boolean][] => {
    if (!isJsonObject(given) || seen.has(given) || ++steps > MOST_STEPS) return [];
    seen.add(given);
    const sure = [
      typeof given.$ref === 'string' ? target(root, given.$ref) : undefined,
      ...listOf(given.allOf),
    ];
    return [
      [given, isSure],
      ...sure.flatMap((one) => partsOf(one, seen, isSure)),
      ...[...listOf(given.anyOf), ...listOf(given.oneOf)].flatMap((one) => partsOf(one, seen, false)),
    ];
  };

  const visit = (
    given: Json[],
    path: string,
    isRequired: boolean | undefined,
    above: Set<Json>,
    depth: number,
  ): void => {
    const seen = new Set(above);
    const parts = given.flatMap((one) => partsOf(one, seen));
    const all = (name: string): Json[] => parts.flatMap(([part]) => part[name] ?? []);
    const texts = (name: string): string[] => [
      ...new Set(all(name).filter((one) => typeof one === 'string')),
    ];
    if (isRequired !== undefined) {
      const choices = [...all('enum'), ...all('const')].slice(0, 30).map(stringifyJson);
      const type =
        [...texts('type'), ...(all('nullable').includes(true) ? ['null'] : [])].join(' or ') || 'any';
      const about = [
        texts('description')[0],
        choices.length > 0 && `One of ${choices.join(', ')}.`,
        all('deprecated').includes(true) && 'Deprecated.',
      ];
      rows.push({
        path,
        type: [type, ...texts('format')].join(', '),
        isRequired,
        about: about.filter(Boolean).join(' '),
      });
    }
    if (depth >= DEEPEST) return;
    const members = new Map<string, Json[]>();
    for (const [name, member] of all('properties')
      .filter(isJsonObject)
      .flatMap(Object.entries<Json>))
      if (member !== false) members.set(name, [...(members.get(name) ?? []), member]);
    const required = parts.flatMap(([part, isSure]) => (isSure ? listOf(part.required) : []));
    for (const [name, schemas] of members)
      if (rows.length < MOST_ROWS)
        visit(schemas, path ? `${path}.${name}` : name, required.includes(name), seen, depth + 1);
    if (all('items').length > 0) visit(all('items'), `${path}[]`, undefined, seen, depth + 1);
  };

  visit([root], '', undefined, new Set(), 0);
  return rows;
}

function schemaOf(value: Json, depth: number): JsonObject {
  if (value === null || depth > DEEPEST) return {};
  if (Array.isArray(value)) return { type: 'array', items: schemaOf(value[0] ?? null, depth + 1) };
  if (!isJsonObject(value)) return { type: typeof value === 'object' ? 'number' : typeof value };
  const members = Object.entries(value).slice(0, MOST_ROWS);
  return {
    type: 'object',
    properties: Object.fromEntries(members.map(([name, member]) => [name, schemaOf(member, depth + 1)])),
  };
}
