import { createParamDecorator, Injectable, type ArgumentMetadata, type PipeTransform } from '@nestjs/common';
import { validateSync } from 'class-validator';
import { closest } from 'fastest-levenshtein';
import type { FastifyRequest } from 'fastify';
import { jsonRefusal } from '#events';
import { Settings } from '#settings';
import {
  invalidField,
  invalidFields,
  isJsonObject,
  JsonError,
  parseJson,
  Refusal,
  type FieldError,
  type JsonObject,
} from '#values';
import { bodyOf } from './body.js';
import { fieldsOf, type Shape } from './fields.js';

/** Read-only fields of a shape's answers. They are ignored, so that an answer can be edited and sent back. */
type WithReadOnly = Shape & { readOnly?: readonly string[]; ignoresUnknown?: boolean };

const LARGEST_BODY = 1024 * 1024;
const MOST_UNKNOWN_FIELDS = 10;

/** Where unknown fields are ignored, one such as `read_only` was still meant to count. */
export function misspells(given: string, known: Iterable<string>): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');
  return given.length < 50 && [...known].some((name) => bare(name) === bare(given));
}

function build<Fields extends object>(
  shape: Shape<Fields>,
  given: object,
  path: string,
  errors: FieldError[],
): Fields {
  const fields = fieldsOf(shape);
  const { readOnly, ignoresUnknown } = shape as WithReadOnly;
  const instance = new shape() as Record<string, unknown>;
  for (const [name, value] of Object.entries(given)) {
    const field = fields.get(name);
    if (field?.nested && isJsonObject(value))
      instance[name] = build(field.nested, value, `${path}${name}.`, errors);
    else if (field) instance[name] = field.rule.read ? field.rule.read(value) : value;
    else if (
      (!ignoresUnknown || misspells(name, fields.keys())) &&
      !readOnly?.includes(name) &&
      errors.length < MOST_UNKNOWN_FIELDS
    ) {
      const shown = name.slice(0, 100);
      errors.push({
        field: path + shown,
        message: `Is not known here. Did you mean "${closest(shown, [...fields.keys()])}"?`,
      });
    }
  }
  // One level at a time: class-validator's own nesting would also go through each item of a list that is no object.
  const broken = validateSync(instance, { forbidUnknownValues: false });
  errors.unshift(
    ...broken.map(({ property, constraints }) => ({
      field: path + property,
      message: Object.values(constraints!)[0]!,
    })),
  );
  return instance as Fields;
}

/** The given fields as an instance of the shape, or a refusal that names every bad one. */
export function checked<Fields extends object>(shape: Shape<Fields>, given: object): Fields {
  const errors: FieldError[] = [];
  const instance = build(shape, given, '', errors);

  if (errors.length > 0) throw invalidFields(errors);
  return instance;
}

/** For every request but a publish, whose limits are settings. */
export function assertBodyFits(body: Buffer): void {
  if (body.length <= LARGEST_BODY) return;
  const message = `The request is larger than the limit of ${LARGEST_BODY} bytes.`;
  throw new Refusal('too_large', 'request_too_large', message);
}

function parseBody(body: Buffer | undefined, maxDepth: number): JsonObject {
  if (!body?.length) return {};
  assertBodyFits(body);
  try {
    const value = parseJson(body, maxDepth);
    if (isJsonObject(value)) return value;
  } catch (error) {
    throw error instanceof JsonError ? jsonRefusal(error, maxDepth) : error;
  }
  throw invalidField('body', 'Must be a JSON object.');
}

@Injectable()
export class BodyPipe implements PipeTransform {
  constructor(private readonly settings: Settings) {}

  transform(body: Buffer | undefined, { metatype }: ArgumentMetadata): object {
    return checked(metatype as Shape, parseBody(body, this.settings.maxJsonDepth));
  }
}

@Injectable()
export class QueryPipe implements PipeTransform {
  /** An empty parameter, as a form sends for an unused filter, counts as absent. */
  transform(query: Record<string, unknown>, { metatype }: ArgumentMetadata): object {
    const given = Object.fromEntries(Object.entries(query).filter(([, value]) => value !== ''));
    if (typeof given.limit === 'string') given.limit = Number(given.limit);
    return checked(metatype as Shape, given);
  }
}

const Part = createParamDecorator((part: 'body' | 'query', context) => {
  const request = context.switchToHttp().getRequest<FastifyRequest>();
  return part === 'body' ? bodyOf(request) : request.query;
});

/** The JSON body, checked against the parameter's class. */
export const CheckedBody = (): ParameterDecorator => Part('body', BodyPipe);

/** The query, checked against the parameter's class. */
export const CheckedQuery = (): ParameterDecorator => Part('query', QueryPipe);
