import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { from, lastValueFrom, type Observable } from 'rxjs';
import { Services } from '#contracts';
import { Directory, type Tenant } from '#directory';
import { Settings } from '#settings';
import { HOUR, MINUTE } from '#values';
import { isOperator, type AdmittedRequest } from '../access/caller.js';
import { accessOf } from '../access/needs.js';
import { Idempotency, repeatsByKeyAlone } from './idempotency.js';
import { pastQuota, showQuotaInFull } from './quota.js';

const CHANGES = {
  name: 'changes',
  setting: 'changeRateLimit',
  windowMs: MINUTE,
  per: 'a minute for each tenant',
} as const;

const PREVIEWS = { ...CHANGES, name: 'previews', setting: 'previewRateLimit' } as const;

/** By the end of a route's path, so that every API which offers the action shares its count. */
const ACTIONS = {
  test: { name: 'tests', setting: 'testRateLimit', windowMs: MINUTE, per: 'a minute for each subscription' },
  'rotate-secret': {
    name: 'rotations',
    setting: 'rotationRateLimit',
    windowMs: HOUR,
    per: 'an hour for each subscription',
  },
} as const;

/** Whether a route changes something, and so is counted and, if it is a POST, takes an `Idempotency-Key`. */
export function isChange(method: string, need: string): boolean {
  return method !== 'GET' && method !== 'HEAD' && need !== 'nothing';
}

function endingOf(request: AdmittedRequest): string {
  const ending = request.routeOptions.url!.split('/').at(-1)!;
  return { 'send-example': 'test', rotate: 'rotate-secret' }[ending] ?? ending;
}

/** Counts what tenants change, in the subscriptions service so that all gateways share the counts. */
@Injectable()
export class ChangeLimits implements NestInterceptor {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
    private readonly idempotency: Idempotency,
    private readonly settings: Settings,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const request = context.switchToHttp().getRequest<AdmittedRequest>();
    const reply = context.switchToHttp().getResponse<FastifyReply>();
    if (!isChange(request.method, accessOf(context.getHandler()).need)) return next.handle();
    const counted = async (): Promise<unknown> => {
      const { tenant } = request.caller;
      if (!isOperator(request.caller) && tenant) await this.#count(tenant, request, reply);
      return lastValueFrom(next.handle());
    };
    // A preview can be repeated without harm, and its answer is too large to keep.
    return from(
      endingOf(request) === 'preview'
        ? counted()
        : this.idempotency.once(request, reply, counted, {
            byKeyAlone: repeatsByKeyAlone(context.getClass()),
          }),
    );
  }

  async #count(tenant: Tenant, request: AdmittedRequest, reply: FastifyReply): Promise<void> {
    const ending = endingOf(request);
    const action = Object.hasOwn(ACTIONS, ending) ? ACTIONS[ending as keyof typeof ACTIONS] : undefined;
    // An action on an unknown subscription counts as a change, so that made-up ids make no new counters.
    const { endpoint, id = endpoint ?? '' } = request.params;
    const { snapshot } = this.directory;
    const subscription =
      action &&
      (snapshot.subscriptionCalled(tenant.id, id) ??
        snapshot.subscriptionsOf(tenant.id).find((one) => one.number === Number(id)));
    const { name, setting, windowMs, per } = subscription
      ? action
      : ending === 'preview'
        ? PREVIEWS
        : CHANGES;
    const counter = `${name} ${subscription?.id ?? tenant.incarnation}`;
    const { used, resetMs } = await this.services.subscriptions('counters').count({ counter, windowMs });
    const limit = this.settings[setting];
    const quota = { name, limit, windowMs, remaining: Math.max(0, limit - used), resetMs };
    if (used > limit) throw pastQuota(reply, quota, per);
    showQuotaInFull(reply, quota);
  }
}
