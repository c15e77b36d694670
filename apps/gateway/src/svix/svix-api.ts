import {
  applyDecorators,
  Catch,
  Controller,
  createParamDecorator,
  UseFilters,
  type ArgumentsHost,
} from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Snapshot, Subscription, Tenant } from '#directory';
import { notFound, type FieldError } from '#refusals';
import type { By, InTenant } from '#rpc';
import { ProblemFilter } from '../http/problems.js';
import { RepeatsByKeyAlone, type AdmittedRequest } from '../limits/idempotency.js';

const CODES: Record<number, string> = {
  401: 'authentication_failed',
  403: 'insufficient_access',
  404: 'not_found',
  409: 'conflict',
};

/** What Svix calls the fields that ours differ from. */
const THEIR_NAMES: Record<string, string> = {
  eventTypes: 'filterTypes',
  type: 'eventType',
  data: 'payload',
  subject: 'channels',
  key: 'eventId',
  cursor: 'iterator',
};

/** Rewrites a problem document as Svix's. Bad input is a 422 there, with a list. */
@Catch()
class SvixErrors extends ProblemFilter {
  override catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    const part = host.switchToHttp().getRequest<FastifyRequest>().method === 'GET' ? 'query' : 'body';
    void reply.serializer((problem: string) => {
      const { status, code, detail, errors } = JSON.parse(problem) as {
        status: number;
        code: string;
        detail: string;
        errors?: FieldError[];
      };
      void reply.code(status === 400 ? 422 : status).type('application/json; charset=utf-8');
      if (status !== 400) return JSON.stringify({ code: CODES[status] ?? code, detail });
      const faults = (errors ?? [{ field: '', message: detail }]).map(({ field, message }) => {
        const [first, ...rest] = field.split(/[.[\]]+/).filter(Boolean);
        const named =
          first === undefined ? [] : [Object.hasOwn(THEIR_NAMES, first) ? THEIR_NAMES[first] : first];
        return { loc: [part, ...named, ...rest], msg: message, type: 'value_error' };
      });
      return JSON.stringify({ detail: faults });
    });
    super.catch(error, host);
  }
}

/** A controller of the layer that Svix's clients call. */
export function SvixApi(path: string): ClassDecorator {
  return applyDecorators(Controller(`api/v1/${path}`), UseFilters(SvixErrors), RepeatsByKeyAlone);
}

/** The application in the path, and what else the path names. */
export interface InApp {
  app: Tenant;
  target: InTenant & By;
  endpoint: string;
  message: string;
  attempt: string;
}

export const App = createParamDecorator((_, context) => {
  const { params, caller } = context.switchToHttp().getRequest<AdmittedRequest>();
  if (!caller.tenant) throw notFound('application', params.app!);
  return { ...params, app: caller.tenant, target: { tenant: caller.tenant.id, actor: caller.actor } };
});

export type Endpoint = Subscription & { url: string };

export function isEndpoint(subscription: Subscription | undefined): subscription is Endpoint {
  return typeof subscription?.url === 'string';
}

/** The directory is current here: admitting the caller has caught it up. */
export function endpointIn(
  directory: Snapshot,
  { app, endpoint }: Pick<InApp, 'app' | 'endpoint'>,
): Endpoint {
  const found = directory.subscriptionCalled(app.id, endpoint);
  if (isEndpoint(found)) return found;
  throw notFound('endpoint', endpoint);
}
