import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';

export const SPEC = JSON.parse(readFileSync('apps/gateway/src/openapi/generated/openapi.json', 'utf8'));

/** By `METHOD /path`. */
export const OPERATIONS = Object.fromEntries(
  Object.entries(SPEC.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
  ),
);

const ajv = addFormats(new Ajv2020({ strict: false })).addSchema({ components: SPEC.components }, 'spec');

/** How the value breaks a schema of the document, if it does. */
export function breach(schema: object, value: unknown) {
  const placed = JSON.parse(JSON.stringify(schema).replaceAll('"#/', '"spec#/'));
  const validate = placed.$ref ? ajv.getSchema(placed.$ref) : ajv.compile(placed);
  return validate(value) ? undefined : ajv.errorsText(validate.errors);
}

/** How an answer breaks what the document says of its route, if it does. */
export function answerBreach(route: string, { status, headers, body, text }) {
  const listed = OPERATIONS[route].responses[status];
  if (!listed) return `${status} is not listed`;
  const { content } = listed.$ref ? SPEC.components.responses[listed.$ref.split('/').at(-1)] : listed;
  if (!content) return text === '' ? undefined : 'has a body';
  const type = headers.get('content-type').split(';')[0];
  return content[type] ? breach(content[type].schema, body) : `${type} is not listed`;
}
