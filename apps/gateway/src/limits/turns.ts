import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { from, lastValueFrom, type Observable } from 'rxjs';
import type { AdmittedRequest } from '../access/caller.js';
import { Allowances } from './allowances.js';

const REQUESTS_AT_ONCE = 2;
/** A request that takes longer is waiting for a lock or a receiver, and must not hold up the tenant's others. */
const LONGEST_TURN_MS = 2000;
/** A large answer is written and parsed at each hop, so its turn goes on for about twice what that took. */
const REST_MS_A_BYTE = 100 / (1024 * 1024);
/** A large answer stays in memory until it has been read. */
const LONGEST_READING_MS = 30_000;

/** Answers only a few of a tenant's requests at once, so that it can fill neither the thread nor the connections to PostgreSQL. */
@Injectable()
export class Turns implements NestInterceptor {
  readonly #allowances = new Allowances(REQUESTS_AT_ONCE);

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const request = context.switchToHttp().getRequest<AdmittedRequest>();
    const tenant = request.caller?.tenant;
    // A test waits for its receiver, and has a limit of its own.
    if (!tenant || /\/(test|send-example)$/.test(request.routeOptions.url!)) return next.handle();
    return from(this.#inTurn(tenant.id, context.switchToHttp().getResponse<FastifyReply>(), next));
  }

  async #inTurn(tenant: string, reply: FastifyReply, next: CallHandler<unknown>): Promise<unknown> {
    let isClosed = reply.raw.destroyed;
    const closed = new Promise<void>((resolve) => {
      if (isClosed) resolve();
      else reply.raw.once('close', resolve).once('finish', resolve);
    }).then(() => (isClosed = true));
    const leave = await this.#allowances.enter(tenant);
    const overdue = setTimeout(leave, LONGEST_TURN_MS);
    try {
      // Nobody is left to read the answer. A change is made all the same, as it would have been without the wait.
      return isClosed && reply.request.method === 'GET' ? undefined : await lastValueFrom(next.handle());
    } finally {
      clearTimeout(overdue);
      const unread = setTimeout(() => reply.raw.destroy(), LONGEST_READING_MS).unref();
      void closed.then(() => {
        clearTimeout(unread);
        const restMs = Number(reply.getHeader('content-length') ?? 0) * REST_MS_A_BYTE;
        if (restMs < 10) leave();
        else setTimeout(leave, restMs);
      });
    }
  }
}
