import {
  Injectable,
  SetMetadata,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { map, type Observable } from 'rxjs';
import type { By, Tagged } from '#contracts';
import { isOperator, operatorMay, tenantsOf, type Caller } from './caller.js';

const VERSIONED = Symbol('versioned');

/** Declares a route that gives an `ETag`, or heeds `If-Match` and `If-None-Match`. */
export const Versioned = SetMetadata(VERSIONED, true);

export function isVersioned(handler: object): boolean {
  return Reflect.hasMetadata(VERSIONED, handler);
}

/** A proxy that compresses an answer makes its tag weak, so that counts the same. */
function tagsIn(header: string | undefined): string[] | undefined {
  return header?.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
}

/** What the other services are told of who asks, and on what terms. */
export function termsOf({ caller, headers }: FastifyRequest & { caller: Caller }): By {
  return {
    actor: caller.actor,
    within: tenantsOf(caller),
    isOperator: isOperator(caller),
    mayConfigure: operatorMay(caller, 'configure'),
    withheld: caller.withheld,
    hidesUrls: !caller.permissions.includes('edit'),
    ifMatch: tagsIn(headers['if-match']),
    ifNoneMatch: tagsIn(headers['if-none-match']),
  };
}

/** Moves an answer's `etag` into its header. */
@Injectable()
export class EntityTags implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    return next.handle().pipe(
      map((answer) => {
        if (typeof answer !== 'object' || answer === null || !('etag' in answer)) return answer;
        const { etag, ...view } = answer as Tagged<object>;
        if (etag) void context.switchToHttp().getResponse<FastifyReply>().header('etag', `"${etag}"`);
        return view;
      }),
    );
  }
}
