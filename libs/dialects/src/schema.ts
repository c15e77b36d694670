import { Ajv, type ErrorObject, type SchemaObject, type ValidateFunction } from 'ajv';
import { closest } from 'fastest-levenshtein';
import { SYSTEM_EVENT_TYPES } from '#filter';
import { isJsonObject, type FieldError, type Json, type JsonObject } from '#values';
import { PRESETS } from './presets.js';

const boolean = { type: 'boolean' };
const text = { type: 'string', maxLength: 1024 };
const name = { type: 'string', minLength: 1, maxLength: 128 };
const integer = (minimum: number, maximum: number): SchemaObject => ({ type: 'integer', minimum, maximum });
const list = (items: SchemaObject): SchemaObject => ({ type: 'array', items, maxItems: 100 });
const map = (values: SchemaObject): SchemaObject => ({
  type: 'object',
  additionalProperties: values,
  maxProperties: 50,
});
const orNull = (schema: SchemaObject): SchemaObject => ({ ...schema, type: [schema.type, 'null'] });
const object = (properties: Record<string, SchemaObject>, required: string[] = []): SchemaObject => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

/** A body field, with room for `levels` of objects below it. */
function bodyField(levels: number, required: string[]): SchemaObject {
  const properties = {
    name,
    value: { ...text, type: ['string', 'number', 'boolean', 'null'] },
    type: { enum: ['string', 'number'] },
    nullable: boolean,
  };
  return object(
    levels > 0 ? { ...properties, fields: list(bodyField(levels - 1, ['name'])) } : properties,
    required,
  );
}

/** The shape of a DialectDefinition, as JSON Schema. */
export const DIALECT_DEFINITION_SCHEMA: SchemaObject = object({
  // Ignored, so that a dialect that was read can be written back.
  name: text,
  extends: { enum: [...PRESETS.keys()] },
  description: text,
  contentType: name,
  body: object({
    fields: orNull(list(bodyField(3, ['name']))),
    change: map(orNull(bodyField(3, []))),
    compact: boolean,
    array: boolean,
  }),
  batch: orNull(object({ contentType: name, wrapper: orNull(name) })),
  headers: map(orNull(text)),
  signature: orNull(
    object({
      header: name,
      algorithm: { enum: ['sha1', 'sha256', 'sha384', 'sha512'] },
      encoding: { enum: ['hex', 'base64', 'base64url'] },
      key: { enum: ['text', 'whsec'] },
      content: text,
      format: text,
      prefix: text,
      separator: orNull(name),
    }),
  ),
  success: object({ min: integer(200, 299), max: integer(200, 299) }),
  fatalStatuses: list(integer(200, 599)),
  disablingStatuses: list(integer(200, 599)),
  timeout: name,
  ordered: boolean,
  retry: object({
    schedule: list(name),
    from: { enum: ['previous', 'first'] },
    repeatLast: boolean,
    maxAttempts: orNull(integer(1, 1000)),
    maxAge: orNull(name),
  }),
  disableAfter: object({ failures: integer(1, 1_000_000), duration: name }),
  uniqueUrl: boolean,
  handshake: { enum: ['none', 'event-grid', 'cloudevents'] },
  handshakeOnUpdate: boolean,
  skipWhileDisabled: boolean,
  wildcardIncludes: list({ enum: SYSTEM_EVENT_TYPES }),
});

// Compiled on first use: most processes never see a definition.
let validate: ValidateFunction | undefined;

export function shapeErrors(definition: JsonObject): FieldError[] {
  validate ??= new Ajv({ allErrors: true, verbose: true, allowUnionTypes: true }).compile(
    DIALECT_DEFINITION_SCHEMA,
  );
  return validate(definition) ? [] : validate.errors!.map((error) => toFieldError(error, definition));
}

function toFieldError(error: ErrorObject, definition: JsonObject): FieldError {
  const params = error.params as Partial<Record<string, string>>;
  const child = params.additionalProperty ?? params.missingProperty;
  const steps = error.instancePath.split('/').slice(1);
  const path = steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const field = fieldName(child === undefined ? path : [...path, child], definition);
  switch (error.keyword) {
    case 'additionalProperties': {
      const known = Object.keys(error.parentSchema?.properties as object);
      const nearest = closest(child!.slice(0, 40), known);
      return { field, message: `Unknown field. Did you mean ${nearest}? Choose from ${known.join(', ')}.` };
    }
    case 'required':
      return { field, message: 'Is required.' };
    case 'enum':
      return { field, message: `Must be one of ${(error.schema as string[]).join(', ')}.` };
    case 'type':
      return { field, message: `Must be of type ${[error.schema].flat().join(' or ')}.` };
    default:
      return { field, message: `${error.message!.replace('must', 'Must').replace('NOT', 'not')}.` };
  }
}

/** Such as "body.fields[2].name". */
function fieldName(path: string[], definition: JsonObject): string {
  let field = '';
  let value: Json | undefined = definition;
  for (const step of path) {
    field += Array.isArray(value) ? `[${step}]` : field ? `.${step}` : step;
    value = Array.isArray(value) ? value[Number(step)] : isJsonObject(value) ? value[step] : undefined;
  }
  return field || 'definition';
}
