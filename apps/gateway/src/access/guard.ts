import { createParamDecorator, Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { assertGranted } from '#contracts';
import { Directory } from '#directory';
import { Settings } from '#settings';
import { invalidField, Refusal, textProblem } from '#values';
import { assertAllMeant, inputOf, type RouteInput } from '../input/route-input.js';
import { Authenticator } from './authenticator.js';
import type { Caller } from './caller.js';
import { sessionIn } from './cookies.js';
import { accessOf, accessTo, type Access, type Need } from './needs.js';
import { isVersioned, termsOf } from './terms.js';

type Request = FastifyRequest<{ Params: Record<string, string>; Querystring: Record<string, unknown> }> & {
  caller: Caller;
};

declare module 'fastify' {
  interface FastifyRequest {
    /** Why its caller is not let in. It is thrown only once the route's own form of errors applies, and no body is read. */
    refusal: Error | null;
  }
}

const LONGEST_PARAMETER = 500;
const SENDS = /\/(test|send-example|retry|retry-waiting|resend|replay|replay-missing|recover)$/;
const SUBSCRIPTION_IN_PATH = /(?:subscriptions|webhooks)\/:(\w+)/;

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

/** Lets a caller in before its body is read, and checks its request once that has come. */
@Injectable()
export class AccessGuard implements CanActivate {
  readonly #inputs = new Map<object, RouteInput>();

  constructor(
    private readonly authenticator: Authenticator,
    private readonly directory: Directory,
    private readonly settings: Settings,
    { httpAdapter }: HttpAdapterHost,
  ) {
    httpAdapter.getInstance<FastifyInstance>().addHook('onRequest', (request, _reply, done) => {
      const refuse = (error: unknown): void => {
        request.refusal = error as Error;
        done();
      };
      let admitting;
      try {
        admitting = this.#admit(request as Request, accessTo(request));
      } catch (error) {
        return refuse(error);
      }
      if (admitting) admitting.then(() => done(), refuse);
      else done();
    });
  }

  canActivate(context: ExecutionContext): boolean {
    const [{ need }, request] = [
      accessOf(context.getHandler()),
      context.switchToHttp().getRequest<Request>(),
    ];
    if (request.refusal) throw request.refusal;
    return need === 'nothing' || this.#check(request, need, context);
  }

  #admit(request: Request, access: Access | undefined): Promise<void> | undefined {
    if (!access || access.need === 'nothing') return;
    const { tenant, app: application } = request.params;
    const named = application === undefined ? tenant : { application };
    const caller = this.authenticator.admit(
      keyOf(request.headers) ?? sessionIn(request, this.settings),
      access,
      named,
    );
    if (caller instanceof Promise) return caller.then((admitted) => void (request.caller = admitted));
    request.caller = caller;
  }

  #check(request: Request, need: Need, context: ExecutionContext): true {
    for (const [name, value] of Object.entries(request.params)) {
      const problem = textProblem(value, LONGEST_PARAMETER);
      if (problem !== undefined) throw invalidField(name, problem);
    }
    if (request.method !== 'GET' && request.method !== 'HEAD') this.#checkWrite(request, context);
    if (need !== 'publish' && request.caller.tenant) this.#useOwnIds(request, request.caller.tenant.id);
    return true;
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
