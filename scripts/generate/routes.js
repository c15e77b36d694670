import 'reflect-metadata';
import { RequestMethod } from '@nestjs/common';
import { needOf } from '../../dist/apps/gateway/src/access/guard.js';
import { CONTROLLERS } from '../../dist/apps/gateway/src/gateway.module.js';
import { BodyPipe, QueryPipe } from '../../dist/apps/gateway/src/input/reading.js';

/** The class of the parameter that this pipe checks. */
function shapeFor(pipe, controller, name) {
  const parameters = Object.values(Reflect.getMetadata('__routeArguments__', controller, name) ?? {});
  const index = parameters.find(({ pipes }) => pipes?.includes(pipe))?.index;
  return Reflect.getMetadata('design:paramtypes', controller.prototype, name)[index];
}

/** Every route of the built gateway, as its decorators declare it. */
export const ROUTES = CONTROLLERS.flatMap((controller) =>
  Object.getOwnPropertyNames(controller.prototype).flatMap((name) => {
    const handler = controller.prototype[name];
    const method = RequestMethod[Reflect.getMetadata('method', handler)];
    if (name === 'constructor' || method === undefined) return [];
    const segments = [controller, handler].flatMap((each) => Reflect.getMetadata('path', each).split('/'));
    return {
      method,
      path: `/${segments.filter(Boolean).join('/')}`.replace(/:(\w+)/g, '{$1}'),
      handler: `${controller.name}.${name}`,
      need: needOf(handler),
      status: Reflect.getMetadata('__httpCode__', handler) ?? (method === 'POST' ? 201 : 200),
      body: shapeFor(BodyPipe, controller, name),
      query: shapeFor(QueryPipe, controller, name),
    };
  }),
);
