import 'reflect-metadata';
import { RequestMethod } from '@nestjs/common';
import { accessOf, type Access } from '#apps/gateway/src/access/needs.js';
import { CONTROLLERS } from '#apps/gateway/src/gateway.module.js';
import type { Shape } from '#apps/gateway/src/input/fields.js';
import { inputOf } from '#apps/gateway/src/input/route-input.js';
import { isVersioned } from '#apps/gateway/src/access/terms.js';

export interface Route {
  method: string;
  path: string;
  handler: string;
  need: Access['need'];
  access: Access;
  status: number;
  isVersioned: boolean;
  body?: Shape;
  query?: Shape;
}

/** What Nest's decorators and the compiler record. */
interface Metadata {
  __httpCode__: number;

  method: RequestMethod;
  path: string;
}

function metadata<Key extends keyof Metadata>(key: Key, target: object) {
  return Reflect.getMetadata(key, target) as Metadata[Key] | undefined;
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
      need: accessOf(handler).need,
      access: accessOf(handler),
      status: metadata('__httpCode__', handler) ?? (method === 'POST' ? 201 : 200),
      isVersioned: isVersioned(handler),
      ...inputOf(controller, name),
    };
  }),
);
