import { compile, type JSONSchema } from 'json-schema-to-typescript';
import { PRESETS } from '#dialects';
import type { Document, Schema } from './document.js';

const closed = (properties: Record<string, Schema>, required: string[]): Schema => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

/** What each operation of the native API takes and gives, and the table of their routes. */
export async function clientTypes(spec: Document): Promise<string> {
  const operations = Object.entries(spec.paths)
    .filter(([path]) => path.startsWith('/v1/'))
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
    );

  const types = operations.map(({ operationId, parameters, requestBody, responses }): [string, Schema] => {
    const placed = (place: string) => parameters.filter((parameter) => parameter.in === place);
    const group = (place: string) =>
      Object.fromEntries(placed(place).map(({ name, schema }) => [name!, schema!]));
    const parts = {
      path: closed(group('path'), Object.keys(group('path'))),
      query: closed(group('query'), []),
      body: requestBody?.content['application/json']?.schema ?? { tsType: 'undefined' },
      answer: Object.values(responses)[0]?.content?.['application/json']?.schema ?? { tsType: 'void' },
    };
    return [operationId, closed(parts, Object.keys(parts))];
  });
  const root = {
    ...closed(
      Object.fromEntries(types),
      types.map(([id]) => id),
    ),
    definitions: spec.components.schemas,
  };
  // A schema that says nothing is any value, which the compiler would take for an object.
  const anyValue = (key: string, value: Schema) =>
    ['data', 'example'].includes(key) && !value.type && !value.$ref && !value.anyOf
      ? { ...value, tsType: 'unknown' }
      : value;
  const schema = JSON.parse(
    JSON.stringify(root).replaceAll('#/components/schemas/', '#/definitions/'),
    (key, value: Schema | null) => value && anyValue(key, value),
  ) as JSONSchema;
  const options = {
    bannerComment: '',
    format: false,
    additionalProperties: false,
    ignoreMinAndMaxItems: true,
  };
  const declarations = await compile(schema, 'Operations', options);
  const problem = await compile(
    JSON.parse(JSON.stringify(spec.components.schemas.Problem)) as JSONSchema,
    'Problem',
    options,
  );
  const routes = operations.map(({ operationId, method, path }): [string, string] => [
    operationId,
    `${method.toUpperCase()} ${path}`,
  ]);
  return `${declarations}\n${problem}\nexport const ROUTES: Record<keyof Operations, string> = ${JSON.stringify(Object.fromEntries(routes))};`;
}

/** How each preset signs, so that `verify` needs none of the server's code. */
export function presetSignatures(): string {
  const signed = [...PRESETS].map(([name, { signature, headers }]) => {
    const covered = Object.entries(headers).filter(([, value]) => signature?.content.includes(value));
    return [name, { signature, headers: Object.fromEntries(covered) }] as const;
  });
  return `export const PRESETS = ${JSON.stringify(Object.fromEntries(signed))} as const;`;
}
