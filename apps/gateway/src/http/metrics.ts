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

/** Fastify's `onResponse` hook. The route is its pattern, so a caller cannot make up label values. */
export function countResponse(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
  const route = request.routeOptions.url;
  const status = reply.statusCode;
  requests.inc({ method: route ? request.method : 'other', route: route ?? 'other', status });
  const kind = request.method === 'POST' && route?.endsWith('/events') ? 'publish' : 'other';
  duration.observe({ kind }, reply.elapsedTime / 1000);
  done();
}
