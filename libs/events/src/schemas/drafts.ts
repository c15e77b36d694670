import { Ajv } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { isJsonNumber, isJsonObject, parseJson, stringifyJson, type JsonObject } from '#values';
import { closeAjvGaps } from './ajv-gaps.js';
import { INTEGER } from './exact-numbers.js';
import { forEachSchema } from './subschemas.js';

export type Validator = typeof Ajv | typeof Ajv2019 | typeof Ajv2020;

export interface Drafted {
  /** In the validator's own spelling. */
  schema: JsonObject;
  Validator: Validator;
  /** Up to draft 7, a `$ref` stands for all that is beside it. */
  isRefAlone: boolean;
}

const OLD_DRAFT = /^(?:https?:\/\/)?json-schema\.org\/draft-0([467])\/(?:hyper-)?schema#?$/;
const NEW_DRAFT = /^(?:https?:\/\/)?json-schema\.org\/draft\/(2019-09|2020-12)\/schema#?$/;
/** "The latest", and the dialects of OpenAPI and AsyncAPI. */
const NO_DRAFT = /^https?:\/\/(json-schema\.org\/schema#?$|spec\.openapis\.org\/|asyncapi\.com\/)/;
const REFUSE_NULL = ['$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'];

/** OpenAPI 3.0's. Generators put it beside `allOf` or `$ref` to say that null passes whatever those say. */
function respellNullable(schema: JsonObject): void {
  const { nullable, type } = schema;
  if (typeof nullable !== 'boolean') return;
  delete schema.nullable;
  if (!nullable) return;
  if (type !== undefined && ![type].flat().includes('null')) schema.type = [...[type].flat(), 'null'];
  const moved = [...REFUSE_NULL, ...(type === undefined ? ['enum'] : [])].filter(
    (keyword) => keyword in schema,
  );
  if (moved.length === 0) return;
  const otherwise = Object.fromEntries(moved.map((keyword) => [keyword, schema[keyword]!]));
  for (const keyword of moved) delete schema[keyword];
  Object.assign(schema, { if: { type: 'null' }, else: otherwise });
}

/** Draft 4's `exclusiveMinimum: true`, and draft 3's `required: true`. Tools go on writing both. */
function respellFlags(schema: JsonObject): void {
  for (const [flag, bound] of Object.entries({ exclusiveMinimum: 'minimum', exclusiveMaximum: 'maximum' })) {
    if (typeof schema[flag] !== 'boolean') continue;
    if (schema[flag] && isJsonNumber(schema[bound])) schema[flag] = schema[bound];
    else delete schema[flag];
    if (flag in schema) delete schema[bound];
  }
  if (typeof schema.required === 'boolean') delete schema.required;
  const members = Object.entries(isJsonObject(schema.properties) ? schema.properties : {});
  const flagged = members.filter(([, member]) => isJsonObject(member) && member.required === true);
  if (flagged.length > 0 || Array.isArray(schema.required))
    schema.required = [...new Set([schema.required ?? [], flagged.map(([name]) => name)].flat())];
}

function dropUntidyNotes(schema: JsonObject): void {
  for (const note of ['title', 'description', 'format']) if (schema[note] === null) delete schema[note];
  if (!Array.isArray(schema.examples)) delete schema.examples;
}

/** Without `$schema` it is draft 2020-12, unless it is spelled as only the older drafts are. */
export function drafted(document: JsonObject): Drafted {
  const { $schema, ...schema } = parseJson(stringifyJson(document)) as JsonObject;
  const named = typeof $schema === 'string' ? $schema.trim() : '';
  const [old, recent] = [OLD_DRAFT.exec(named)?.[1], NEW_DRAFT.exec(named)?.[1]];
  if ($schema !== undefined && !old && !recent && !NO_DRAFT.test(named))
    throw new Error(
      '$schema must name draft 4, 6, 7, 2019-09 or 2020-12, as in https://json-schema.org/draft/2020-12/schema',
    );
  if (schema.$async) throw new Error('$async is not supported');

  let looksOld = false;
  forEachSchema(schema, (each) => {
    if (old === '4' && typeof each.id === 'string') each.$id ??= each.id;
    looksOld ||= Array.isArray(each.items) || (typeof each.$id === 'string' && /#./.test(each.$id));
    respellNullable(each);
    respellFlags(each);
    dropUntidyNotes(each);
    if (old && typeof each.$ref === 'string') {
      each.$ref = each.$ref.replace(OLD_DRAFT, 'http://json-schema.org/draft-07/schema#');
      delete each.type;
      if (each !== schema) delete each.$id;
    }
    const types = [each.type].flat();
    if (types.includes('integer') && !types.includes('number')) each[INTEGER] = true;
  });
  const Validator = old || (looksOld && !recent) ? Ajv : recent === '2019-09' ? Ajv2019 : Ajv2020;
  closeAjvGaps(schema, Validator !== Ajv);
  return { schema, Validator, isRefAlone: !!old };
}
