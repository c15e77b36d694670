import type { Server } from 'node:https';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Settings } from '#settings';
import { stringifyJson } from '#values';
import { readBodies } from './bodies.js';
import type { Certificate } from './certificate.js';
import { countResponse } from './metrics.js';
import { sendProblem } from './problems.js';

export function httpAdapter(settings: Settings, certificate: Certificate | undefined): FastifyAdapter {
  const adapter = new FastifyAdapter({
    bodyLimit: Math.max(settings.maxRequestBytes, settings.maxEventBytes),
    ...(certificate && { https: certificate.pair }),
    requestTimeout: 60_000,
    // Room for the longest id, percent-encoded.
    routerOptions: { maxParamLength: 8192, ignoreTrailingSlash: true },
    // A request that arrives while the process stops is answered as usual, and its connection closed.
    return503OnClosing: false,
    frameworkErrors: (error: Error, _request: FastifyRequest, reply: FastifyReply) =>
      sendProblem(reply, 400, 'bad_request', error.message),
  });
  const fastify = adapter.getInstance();
  certificate?.on('renewed', (pair) => (fastify.server as Server).setSecureContext(pair));
  readBodies(fastify);
  fastify.setReplySerializer(stringifyJson);
  (fastify.server as Server).headersTimeout = 10_000;
  fastify.decorateRequest('caller', null).decorateRequest('refusal', null);
  fastify.addHook('onResponse', countResponse);
  return adapter;
}
