import {
  createParamDecorator,
  Injectable,
  SetMetadata,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Directory } from '#directory';
import { textProblem } from '#events';
import { invalidField } from '#refusals';
import { Authenticator, type Caller, type Need } from './authenticator.js';

type Request = FastifyRequest<{ Params: Record<string, string>; Querystring: Record<string, unknown> }> & {
  caller: Caller;
};

const NEED = Symbol('need');
const LONGEST_PARAMETER = 500;
const SUBSCRIPTION_IN_PATH = /(?:subscriptions|webhooks)\/:(\w+)/;

/** Declares who may call a route. One that declares nothing needs the admin key. */
export function Needs(need: Need | 'nothing'): MethodDecorator {
  return SetMetadata(NEED, need);
}

export function needOf(handler: object): Need | 'nothing' {
  return (Reflect.getMetadata(NEED, handler) ?? 'admin') as Need | 'nothing';
}

export const Who = createParamDecorator((_, context) => context.switchToHttp().getRequest<Request>().caller);

/** The path's parameters and the caller's name: what most internal calls begin with. */
export const Target = createParamDecorator((_, context) => {
  const { params, caller } = context.switchToHttp().getRequest<Request>();
  return { ...params, actor: caller.actor };
});

export function keyOf(headers: FastifyRequest['headers']): string | undefined {
  const [, bearer] = /^Bearer +(.+)$/i.exec(headers.authorization ?? '') ?? [];
  return bearer ?? headers['x-api-key']?.toString();
}

@Injectable()
export class AccessGuard implements CanActivate {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly directory: Directory,
  ) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    const need = needOf(context.getHandler());
    if (need === 'nothing') return true;
    const request = context.switchToHttp().getRequest<Request>();
    const enter = (caller: Caller): boolean => {
      request.caller = caller;
      for (const [name, value] of Object.entries(request.params)) {
        const problem = textProblem(value, LONGEST_PARAMETER);
        if (problem !== undefined) throw invalidField(name, problem);
      }
      if (need !== 'publish' && caller.tenant) this.#useOwnIds(request, caller.tenant.id);
      return true;
    };
    const { tenant, app: application } = request.params;
    const caller = this.authenticator.admit(
      keyOf(request.headers),
      need,
      application === undefined ? tenant : { application },
    );
    return caller instanceof Promise ? caller.then(enter) : enter(caller);
  }

  /** A subscription may be named by the id that it had before it was moved here. */
  #useOwnIds({ params, query, routeOptions }: Request, tenant: string): void {
    const own = (name: string): string =>
      this.directory.snapshot.subscriptionCalled(tenant, name)?.id ?? name;
    const [, parameter] = SUBSCRIPTION_IN_PATH.exec(routeOptions.url!) ?? [];
    if (parameter) params[parameter] = own(params[parameter]!);
    if (typeof query.subscriptionId === 'string') query.subscriptionId = own(query.subscriptionId);
  }
}
