import 'reflect-metadata';
import { RequestMethod } from '@nestjs/common';
import { needOf } from '#apps/gateway/src/access/guard.js';
import { CONTROLLERS } from '#apps/gateway/src/gateway.module.js';
import type { Shape } from '#apps/gateway/src/input/fields.js';
import { BodyPipe, QueryPipe } from '#apps/gateway/src/input/reading.js';

export interface Route {
  method: string;
  path: string;
  handler: string;
  need: ReturnType<typeof needOf>;
  status: number;
  body?: Shape;
  query?: Shape;
}

/** What Nest's decorators and the compiler record. */
interface Metadata {
  __routeArguments__: Record<string, { index: number; pipes?: unknown[] }>;
  __httpCode__: number;
  'design:paramtypes': Shape[];
  method: RequestMethod;
  path: string;
}

function metadata<Key extends keyof Metadata>(key: Key, target: object, member?: string) {
  return (member ? Reflect.getMetadata(key, target, member) : Reflect.getMetadata(key, target)) as
    Metadata[Key] | undefined;
}

/** The class of the parameter that this pipe checks. */
function shapeFor(pipe: object, controller: { prototype: object }, name: string): Shape | undefined {
  const parameters = Object.values(metadata('__routeArguments__', controller, name) ?? {});
  const parameter = parameters.find(({ pipes }) => pipes?.includes(pipe));
  return parameter && metadata('design:paramtypes', controller.prototype, name)?.[parameter.index];
}

/** Every route of the built gateway, as its decorators declare it. */
export const ROUTES: Route[] = CONTROLLERS.flatMap((controller) =>
  Object.getOwnPropertyNames(controller.prototype).flatMap((name) => {
    const handler = Reflect.get(controller.prototype, name) as object;
    const verb = metadata('method', handler);
    if (name === 'constructor' || verb === undefined) return [];
    const method = RequestMethod[verb];
    const segments = [controller, handler].flatMap((each) => metadata('path', each)!.split('/'));
    return {
      method,
      path: `/${segments.filter(Boolean).join('/')}`.replace(/:(\w+)/g, '{$1}'),
      handler: `${controller.name}.${name}`,
      need: needOf(handler),
      status: metadata('__httpCode__', handler) ?? (method === 'POST' ? 201 : 200),
      body: shapeFor(BodyPipe, controller, name),
      query: shapeFor(QueryPipe, controller, name),
    };
  }),
);
