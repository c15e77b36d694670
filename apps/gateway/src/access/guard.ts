import {
  createParamDecorator,
  Injectable,
  SetMetadata,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { assertGranted } from '#contracts';
import { Directory } from '#directory';
import { invalidField, Refusal, textProblem } from '#values';
import { assertAllMeant, inputOf, type RouteInput } from '../input/route-input.js';
import { Authenticator, type Caller, type Need } from './authenticator.js';
import { isVersioned, termsOf } from './terms.js';

type Request = FastifyRequest<{ Params: Record<string, string>; Querystring: Record<string, unknown> }> & {
  caller: Caller;
};

const NEED = Symbol('need');
const LONGEST_PARAMETER = 500;
const SENDS = /\/(test|send-example|retry|retry-waiting|resend|replay|replay-missing|recover)$/;
const SUBSCRIPTION_IN_PATH = /(?:subscriptions|webhooks)\/:(\w+)/;

/** Declares who may call a route. One that declares nothing needs the admin key. */
export function Needs(need: Need | 'nothing'): MethodDecorator {
  return SetMetadata(NEED, need);
}

export function needOf(handler: object): Need | 'nothing' {
  return (Reflect.getMetadata(NEED, handler) ?? 'admin') as Need | 'nothing';
}

export const Who = createParamDecorator((_, context) => context.switchToHttp().getRequest<Request>().caller);

/** The path's parameters and the caller's terms: what most internal calls begin with. */
export const Target = createParamDecorator((_, context) => {
  const request = context.switchToHttp().getRequest<Request>();
  return { ...request.params, ...termsOf(request) };
});

export function keyOf(headers: FastifyRequest['headers']): string | undefined {
  const [, bearer] = /^Bearer +(.+)$/i.exec(headers.authorization ?? '') ?? [];
  return bearer ?? headers['x-api-key']?.toString();
}

@Injectable()
export class AccessGuard implements CanActivate {
  readonly #inputs = new Map<object, RouteInput>();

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
      if (request.method !== 'GET' && request.method !== 'HEAD') this.#checkWrite(request, context);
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

  #checkWrite(request: Request, context: ExecutionContext): void {
    const handler = context.getHandler();
    let input = this.#inputs.get(handler);
    if (!input) this.#inputs.set(handler, (input = inputOf(context.getClass(), handler.name)));
    assertAllMeant(request, input);
    if (request.caller.withheld && SENDS.test(request.routeOptions.url!))
      assertGranted(request.caller, 'CreateAttempts');
    if (
      (request.headers['if-match'] ?? '*') !== '*' &&
      request.url.startsWith('/v1/') &&
      !isVersioned(handler)
    )
      throw new Refusal(
        'precondition_failed',
        'precondition_failed',
        'This route has no ETag, so nothing was done. Leave If-Match out.',
      );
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
