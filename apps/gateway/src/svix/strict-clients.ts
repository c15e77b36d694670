import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { map, type Observable } from 'rxjs';

/** These versions of Svix's Go client fail on any field that they do not know. */
const STRICT = /^svix-libs\/1\.[345]\d\.\d+\/go/;
const NEWER = ['throttleRate', 'eventTypes', 'featureFlags', 'statusText', 'canceled'];

function known(answer: unknown): unknown {
  if (typeof answer !== 'object' || answer === null) return answer;
  if ('data' in answer && Array.isArray(answer.data)) return { ...answer, data: answer.data.map(known) };
  const unknown = [...NEWER, 'task' in answer && 'updatedAt', 'nextAttempt' in answer && 'metadata'];
  return Object.fromEntries(Object.entries(answer).filter(([name]) => !unknown.includes(name)));
}

@Injectable()
export class StrictClients implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const { headers } = context.switchToHttp().getRequest<FastifyRequest>();
    return STRICT.test(headers['user-agent'] ?? '') ? next.handle().pipe(map(known)) : next.handle();
  }
}
