import { STATUS_CODES } from 'node:http';
import { fieldsOf, type Shape } from '#apps/gateway/src/input/fields.js';
import { isChange } from '#apps/gateway/src/limits/change-limits.js';
import { IDEMPOTENCY_KEY } from '#apps/gateway/src/limits/idempotency.js';
import { VERSION } from '#values';
import { AnswerSchemas } from './answer-schemas.js';
import { DESCRIBED_BY, EXAMPLES, PROBLEMS, SCHEMAS } from './api-words.js';
import type { Content, Document, Group, Operation, Parameter, Schema, Words } from './document.js';
import { GROUPS, UNLISTED } from './operations.js';
import { ROUTES, type Route } from './routes.js';

function whoMayCall({ need, operators, payloads }: Route['access']): string {
  if (need === 'nothing') return 'Needs no key.';
  const alone = operators.map((permission) => `\`${permission}\``).join(' or ');
  const also = payloads === 'needed' && alone !== '`payloads`';
  const operator = `an operator${alone && ` with ${also && need === 'view' ? '`payloads`' : also ? `${alone} and \`payloads\`` : alone}`}`;
  if (need === 'operator') return `Needs ${operator}.`;
  return `Needs a tenant's key${need === 'any key' ? '' : ` with \`${need}\``}, or ${operator}.`;
}

const ref = (kind: string, name: string) => ({ $ref: `#/components/${kind}/${name}` });
const json = (schema: Schema, example?: unknown, type = 'application/json'): Content => ({
  [type]: { schema, example },
});
const responseName = (status: number | string) => STATUS_CODES[status]!.replaceAll(' ', '');

function orNull(schema: Schema): Schema {
  if (schema.type === undefined) return schema;
  return { ...schema, type: [schema.type, 'null'].flat(), enum: schema.enum && [...schema.enum, null] };
}

/** The schema of a class of `Field` rules. In a body, null puts an optional field back to its default. */
function shapeSchema(
  shape: Shape,
  inBody: boolean,
): { type: 'object'; required: string[]; properties: Record<string, Schema> } {
  const fields = [...fieldsOf(shape)];
  const defaults = new shape() as Record<string, unknown>;
  const properties = fields.map(
    ([name, { rule, nested, required, notNull, about, example }]): [string, Schema] => {
      const schema: Schema = {
        ...(nested ? shapeSchema(nested, inBody) : { ...rule.schema, default: defaults[name] ?? undefined }),
        ...(about && { description: about }),
        ...(example !== undefined && { examples: [example] }),
      };
      return [name, inBody && !required && !notNull ? orNull(schema) : schema];
    },
  );
  return {
    type: 'object',
    required: fields.filter(([, { required }]) => required).map(([name]) => name),
    properties: Object.fromEntries(properties),
  };
}

function annotate(schemas: Record<string, Schema>): void {
  for (const [answer, request] of Object.entries(DESCRIBED_BY)) {
    for (const [name, property] of Object.entries(schemas[answer]!.properties!)) {
      const { description = property.description, examples } = schemas[request]!.properties![name] ?? {};
      schemas[answer]!.properties![name] = { ...property, description, examples };
    }
  }
  for (const [name, examples] of Object.entries(EXAMPLES)) {
    const properties = schemas[name]!.properties!;
    for (const [field, example] of Object.entries(examples)) {
      if (!properties[field])
        throw new Error(`${name} has no ${field}. Take it out of scripts/generate/api-words.ts.`);
      properties[field] = { ...properties[field], examples: [example] };
    }
  }
}

function parametersOf({ method, path, need, query, isVersioned }: Route): Parameter[] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string', minLength: 1 },
    example: name === 'tenant' ? 'demo' : undefined,
  }));
  const inQuery = Object.entries(query ? shapeSchema(query, false).properties : {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema,
  }));
  const repeatable = method === 'POST' && isChange(method, need);
  const headers = [
    ...(repeatable ? ['IdempotencyKey'] : []),
    ...(isVersioned && method !== 'GET' ? ['IfMatch'] : []),
    ...(isVersioned && method === 'PUT' ? ['IfNoneMatch'] : []),
  ];
  return [...inPath, ...inQuery, ...headers.map((name) => ref('parameters', name))];
}

function refusalsOf({ method, path, need, isVersioned }: Route): number[] {
  return [
    ...(need === 'nothing' && !path.includes('{') ? [] : [400]),
    ...(need === 'nothing' ? [] : [401, 403]),
    ...(path.includes('{') ? [404] : []),
    ...(isChange(method, need) ? [409, 413] : []),
    ...(isVersioned && method !== 'GET' ? [412] : []),
    ...(isChange(method, need) && need !== 'operator' ? [429] : []),
    503,
  ];
}

function operationOf(
  route: Route,
  [operationId, summary, given = {}]: Words,
  { tag, refusal, invalid = 400 }: Group,
  answers: AnswerSchemas,
): Operation {
  const schemas = answers.components;
  let body = given.body;
  if (!body && route.body) {
    const name = route.body.name.replace(/Body$/, 'Input');
    schemas[name] = shapeSchema(route.body, true);
    body = ref('schemas', name);
  }
  const answer = given.answer ?? answers.of(route.handler, given.as);
  const isCounted = refusalsOf(route).includes(429);
  const headers = {
    ...(isCounted && {
      RateLimit: ref('headers', 'RateLimit'),
      'RateLimit-Policy': ref('headers', 'RateLimitPolicy'),
    }),
    ...(route.isVersioned && route.method !== 'DELETE' && { ETag: ref('headers', 'ETag') }),
  };
  const success = (status: number) => ({
    description: STATUS_CODES[status],
    headers: Object.keys(headers).length > 0 ? headers : undefined,
    content: answer && json(answer),
  });
  const failure = (status: number) =>
    refusal
      ? { description: PROBLEMS[status]![1], content: json(refusal) }
      : ref('responses', responseName(status));
  return {
    operationId,
    tags: [tag],
    summary,
    description: whoMayCall(route.access),
    security: route.need === 'nothing' ? [] : undefined,
    parameters: parametersOf(route),
    requestBody: body && {
      required: !route.body || shapeSchema(route.body, true).required.length > 0,
      content: json(body, given.example),
    },
    responses: Object.fromEntries<Operation['responses'][string]>([
      ...[route.status, ...(given.also ?? [])].map((status) => [status, success(status)] as const),
      ...refusalsOf(route).map((status) => [status === 400 ? invalid : status, failure(status)] as const),
    ]),
  };
}

function problemResponses() {
  const responses = Object.entries(PROBLEMS).map(([status, [code, description, detail, errors]]) => {
    const example = {
      type: 'about:blank',
      title: STATUS_CODES[status],
      status: Number(status),
      code,
      detail,
      errors,
    };
    const headers = ['429', '503'].includes(status)
      ? { 'Retry-After': ref('headers', 'RetryAfter') }
      : undefined;
    const content = json(ref('schemas', 'Problem'), example, 'application/problem+json');
    return [responseName(status), { description, headers, content }] as const;
  });
  return Object.fromEntries(responses);
}

/** The OpenAPI document: paths and rules from the decorators, answers from the types, words from operations.ts. */
export function openApi(): Document {
  const schemas = structuredClone(SCHEMAS);
  const answers = new AnswerSchemas(schemas);
  const left = new Map(ROUTES.map((route) => [route.handler, route]));
  const paths: Document['paths'] = {};
  for (const group of GROUPS) {
    for (const [handler, words] of Object.entries(group.operations)) {
      const route = left.get(handler);
      if (!route) throw new Error(`${handler} is no route. Take it out of scripts/generate/operations.ts.`);
      left.delete(handler);
      (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(route, words, group, answers);
    }
  }
  const missing = [...left.keys()].filter(
    (handler) => !UNLISTED.includes(handler) || left.get(handler)?.need !== 'nothing',
  );
  if (missing.length > 0)
    throw new Error(`Describe ${missing.join(', ')} in scripts/generate/operations.ts.`);
  annotate(schemas);

  const header = (description: string, type = 'string') => ({ description, schema: { type } });
  return {
    openapi: '3.1.0',
    info: {
      title: 'Hookyard',
      version: VERSION,
      description: 'Publish events, subscribe to them, and follow each delivery. Lists are newest first.',
      license: { name: 'MIT', identifier: 'MIT' },
    },
    servers: [{ url: '/' }],
    security: [{ bearer: [] }, { apiKey: [] }],
    tags: GROUPS.map(({ tag, description }) => ({ name: tag, description })),
    paths,
    components: {
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer' },
        apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      },
      parameters: {
        IdempotencyKey: {
          name: 'Idempotency-Key',
          in: 'header',
          description:
            'For 24 hours, the same request with the same key gets the first answer and does nothing more.',
          schema: { type: 'string', pattern: IDEMPOTENCY_KEY.source },
        },
        IfMatch: {
          name: 'If-Match',
          in: 'header',
          description: 'The `ETag` that you read. If it has been changed since, nothing is done.',
          schema: { type: 'string' },
        },
        IfNoneMatch: {
          name: 'If-None-Match',
          in: 'header',
          description: 'With `*`, nothing is done if it exists already.',
          schema: { type: 'string' },
        },
      },
      headers: {
        RateLimit: header(
          'What is left (`r`) and the seconds until it is whole again (`t`). Not for operators.',
        ),
        RateLimitPolicy: header('The limit (`q`) and its window in seconds (`w`).'),
        ETag: header('Send it back in `If-Match`, so that your change overwrites no other.'),
        RetryAfter: header('Seconds to wait.', 'integer'),
      },
      responses: problemResponses(),
      schemas,
    },
  };
}
