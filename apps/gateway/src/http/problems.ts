import { STATUS_CODES } from 'node:http';
import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { refusalOf } from '#contracts';
import { Log } from '#telemetry';
import { Refusal, type FieldError, type RefusalKind } from '#values';
import { svixGapAt } from './svix-gaps.js';

export const STATUSES: Record<RefusalKind, number> = {
  invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  timeout: 408,
  conflict: 409,
  precondition_failed: 412,
  too_large: 413,
  rate_limited: 429,
  unsupported: 501,
  unavailable: 503,
};

const MOST_FIELD_ERRORS = 100;

/** Makes the reply that of an RFC 9457 problem document, and gives its body. */
export function problemIn(
  reply: FastifyReply,
  status: number,
  code: string,
  detail: string,
  errors: FieldError[] = [],
): string {
  if (status === 401) void reply.header('WWW-Authenticate', 'Bearer');
  if (status === 503) void reply.header('Retry-After', '2');
  const problem = { type: 'about:blank', title: STATUS_CODES[status], status, code, detail };
  const body = errors.length > 0 ? { ...problem, errors: errors.slice(0, MOST_FIELD_ERRORS) } : problem;
  void reply.code(status).type('application/problem+json');
  return JSON.stringify(body);
}

export function sendProblem(...given: Parameters<typeof problemIn>): void {
  void given[0].send(problemIn(...given));
}

/** What Fastify or Nest turned down before a route saw it. */
function frameworkRefusal(error: unknown, request: FastifyRequest): Refusal | undefined {
  const status =
    error instanceof HttpException ? error.getStatus() : (error as { statusCode?: number }).statusCode;
  if (status === undefined || status >= 500) return undefined;
  if (status === 404) {
    const [path] = request.url.split('?') as [string];
    return (
      svixGapAt(path) ??
      new Refusal('not_found', 'route_not_found', `There is no route ${request.method} ${path}.`)
    );
  }
  return new Refusal('invalid', 'bad_request', (error as Error).message);
}

/** The one place where errors become HTTP. */
@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<FastifyRequest>();
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    const refusal = refusalOf(error) ?? frameworkRefusal(error, request);
    if (refusal && refusal.kind !== 'timeout' && !request.raw.complete) {
      // Fastify would close on the unread body, and a client that is still sending would see a broken
      // pipe in place of this answer. The rest is discarded instead, until the request's timeout at most.
      void reply.removeHeader('connection');
      request.raw.resume();
    }
    if (refusal)
      return sendProblem(reply, STATUSES[refusal.kind], refusal.code, refusal.message, refusal.errors);
    this.log.error(
      { err: error, route: `${request.method} ${request.routeOptions.url}` },
      'A request failed',
    );
    sendProblem(
      reply,
      500,
      'internal_error',
      "Hookyard failed to answer this request. The cause is in the operator's log.",
    );
  }
}
