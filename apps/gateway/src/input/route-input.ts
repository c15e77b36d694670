import type { FastifyRequest } from 'fastify';
import { invalidField } from '#values';
import { bodyOf } from './body.js';
import { fieldsOf, type Shape } from './fields.js';
import { BodyPipe, QueryPipe } from './reading.js';

/** What Nest's decorators record of a handler's parameters. `@Req()` is of the kind 0. */
type Parameters = Record<`${string}:${number}`, { index: number; pipes?: unknown[] }>;

export interface RouteInput {
  body?: Shape;
  query?: Shape;
  /** It reads the request by itself. */
  isRaw: boolean;
}

/** What a route takes, as its decorators declare it. */
export function inputOf(controller: { prototype: object }, handler: string): RouteInput {
  const parameters = (Reflect.getMetadata('__routeArguments__', controller, handler) ?? {}) as Parameters;
  const types = Reflect.getMetadata('design:paramtypes', controller.prototype, handler) as Shape[];
  const shapeFor = (pipe: object): Shape | undefined =>
    types[Object.values(parameters).find(({ pipes }) => pipes?.includes(pipe))?.index ?? -1];
  const isRaw = Object.keys(parameters).some((key) => key.startsWith('0:'));
  return { body: shapeFor(BodyPipe), query: shapeFor(QueryPipe), isRaw };
}

/** A write must not go ahead without what its caller meant by a parameter, as by `dryRun`. */
export function assertAllMeant(request: FastifyRequest, { body, query, isRaw }: RouteInput): void {
  const known = query ? [...fieldsOf(query).keys()] : [];
  const takes = known.length > 0 ? `which takes ${known.join(', ')}` : 'which takes no query';
  for (const [name, value] of Object.entries(request.query as object)) {
    if (!known.includes(name))
      throw invalidField(name.slice(0, 100), `Is not known to this route, ${takes}. Nothing was done.`);
    if (value === '') throw invalidField(name, 'Has no value. Give one, such as true, or leave it out.');
  }
  // Other senders' clients send bodies of their own.
  if (body || isRaw || !request.url.startsWith('/v1/')) return;
  if (!/^\s*(\{\s*\}|null|"")?\s*$/.test(bodyOf(request)?.toString('latin1', 0, 1000) ?? ''))
    throw invalidField('body', 'This route takes none, so it cannot do as that says. Nothing was done.');
}
