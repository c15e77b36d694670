import type { FastifyReply, FastifyRequest } from 'fastify';
import { counter, histogram, REQUEST_SECONDS } from '#telemetry';

const requests = counter(
  'hookyard_http_requests_total',
  'Answered REST requests.',
  'method',
  'route',
  'status',
);
const duration = histogram(
  'hookyard_http_request_duration_seconds',
  'How long a REST request took.',
  REQUEST_SECONDS,
  'kind',
);

/** The route is its pattern, so a caller cannot make up label values. */
export function countRequest(method: string, route: string | undefined, status: number, ms: number): void {
  requests.inc({ method: route ? method : 'other', route: route ?? 'other', status });
  duration.observe(
    { kind: method === 'POST' && route?.endsWith('/events') ? 'publish' : 'other' },
    ms / 1000,
  );
}

/** Fastify's `onResponse` hook. */
export function countResponse(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
  countRequest(request.method, request.routeOptions.url, reply.statusCode, reply.elapsedTime);
  done();
}
