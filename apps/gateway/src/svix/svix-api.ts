import { setTimeout as sleep } from 'node:timers/promises';
import {
  applyDecorators,
  Catch,
  Controller,
  createParamDecorator,
  UseFilters,
  UseInterceptors,
  type ArgumentsHost,
} from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { By, InTenant, SubscriptionsApi } from '#contracts';
import { Directory, hiddenUrl, type Kind, type Snapshot, type Subscription, type Tenant } from '#directory';
import { notFound, Refusal, type FieldError } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { termsOf } from '../access/terms.js';
import { ProblemFilter } from '../http/problems.js';
import { RepeatsByKeyAlone } from '../limits/idempotency.js';
import { StrictClients } from './strict-clients.js';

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
  return applyDecorators(
    Controller(`api/v1/${path}`),
    UseFilters(SvixErrors),
    UseInterceptors(StrictClients),
    RepeatsByKeyAlone,
  );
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
  const request = context.switchToHttp().getRequest<AdmittedRequest>();
  const { params, caller } = request;
  if (!caller.tenant) throw notFound('application', params.app!);
  return { ...params, app: caller.tenant, target: { tenant: caller.tenant.id, ...termsOf(request) } };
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

export type UrlOf = (subscription: Subscription | undefined) => string;

/** The directory has URLs with their tokens hidden. For a caller who may edit, this asks for the whole ones. */
export async function urlsShown(
  subscriptions: SubscriptionsApi,
  { tenant, hidesUrls }: InApp['target'],
  shown: (Subscription | undefined)[],
): Promise<UrlOf> {
  if (hidesUrls) return (one) => hiddenUrl(one?.url ?? null) ?? '';
  const ids = [...new Set(shown.flatMap((one) => (one?.sealedUrls ? one.id : [])))];
  const whole = ids.length > 0 ? await subscriptions.urls({ tenant, ids }) : {};
  return (one) => (one && (whole[one.id] ?? one.url)) ?? '';
}

const MOST_TRIES = 20;

/**
 * For a change that merges into what the directory holds, which `change` must read at once. If another change came
 * between, it is merged again.
 */
export async function onLatest<Result>(
  directory: Directory,
  [kind, id]: [Kind, string],
  by: By,
  change: (by: By) => Promise<Result>,
): Promise<Result> {
  if (by.ifMatch || by.ifNoneMatch) return change(by);
  for (let tries = 1; ; tries++) {
    const version = directory.snapshot.versionOf(kind, id);
    try {
      return await change(version === undefined ? by : { ...by, ifMatch: [String(version)] });
    } catch (error) {
      if (!(error instanceof Refusal && error.kind === 'precondition_failed') || tries === MOST_TRIES)
        throw error;
      await sleep(tries * 10 * Math.random());
      await directory.catchUp();
    }
  }
}
