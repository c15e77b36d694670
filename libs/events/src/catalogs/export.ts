import type { EventType } from '#directory';
import { parseJson, stringifyJson, VERSION, type Json, type JsonObject } from '#values';
import { forEachSchema } from '../schemas/index.js';
import { IS_DATA } from './api-documents.js';

/** AsyncAPI's own dialect is draft 7. A schema in another has to name a format that its tools do not check. */
const NOT_DRAFT_7 =
  /"exclusiveM(in|ax)imum":(true|false)|"required":(true|false)|"discriminator":\{|"examples":[^[]|"description":null/;

function payloadOf(schema: JsonObject, pointer: string): Json {
  const text = stringifyJson(schema);
  const isForeign = NOT_DRAFT_7.test(text);
  const copy = parseJson(text) as JsonObject;
  // With an $id, pointers start at the schema. Without, they start at the document.
  if (schema.$id === undefined) {
    forEachSchema(copy, (each) => {
      if (typeof each.$ref === 'string' && /^#(\/|$)/.test(each.$ref))
        each.$ref = `${pointer}${isForeign ? '/schema' : ''}${each.$ref.slice(1)}`;
    });
  }
  return isForeign ? { schemaFormat: 'application/schema+json', schema: copy } : copy;
}

function messageOf(
  { name, description, category, status, schema, example }: EventType,
  pointer: string,
): JsonObject {
  return {
    name,
    ...(description !== null && { description }),
    ...(category !== null && { tags: [{ name: category }] }),
    ...(status === 'deprecated' && { deprecated: true }),
    ...(schema !== null && { payload: payloadOf(schema, `${pointer}/payload`) }),
    ...(example !== null && { examples: [{ payload: example }] }),
    'x-status': status,
    [IS_DATA]: true,
  };
}

/** The catalog as AsyncAPI 3. Importing it gives the same catalog. */
export function asyncApiOf(types: EventType[]): JsonObject {
  const messages = new Map<string, JsonObject>();
  for (const type of types.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    let key = type.name.replace(/[^\w.-]/g, '_');
    while (messages.has(key)) key += '_';
    messages.set(key, messageOf(type, `#/components/messages/${key}`));
  }
  const keys = [...messages.keys()];
  const description =
    "Each payload is an event's data. A subscription's dialect puts its envelope around it.";
  return {
    asyncapi: '3.0.0',
    info: { title: 'Webhooks', version: VERSION, description },
    defaultContentType: 'application/json',
    channels: {
      webhooks: {
        address: null,
        messages: Object.fromEntries(keys.map((key) => [key, { $ref: `#/components/messages/${key}` }])),
      },
    },
    operations: { sendWebhook: { action: 'send', channel: { $ref: '#/channels/webhooks' } } },
    components: { messages: Object.fromEntries(messages) },
  };
}
