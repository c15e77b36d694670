import { isJsonObject, type Json, type JsonObject } from '#values';

const HOLD_DATA = new Set(['const', 'enum', 'default', 'example', 'examples']);
const HOLD_NAMES = new Set([
  'properties',
  'patternProperties',
  'dependentSchemas',
  'dependencies',
  '$defs',
  'definitions',
]);

/** Visits a schema and then all within it, also under unknown keywords, where a `$ref` may lead. It may change them. */
export function forEachSchema(
  schema: Json | undefined,
  visit: (schema: JsonObject, parent?: JsonObject) => void,
  parent?: JsonObject,
): void {
  if (Array.isArray(schema)) return schema.forEach((each) => forEachSchema(each, visit, parent));
  if (!isJsonObject(schema)) return;
  visit(schema, parent);
  for (const [keyword, value] of Object.entries(schema)) {
    if (HOLD_DATA.has(keyword)) continue;
    const within = HOLD_NAMES.has(keyword) && isJsonObject(value) ? Object.values(value) : value;
    forEachSchema(within, visit, schema);
  }
}
