import type { Server } from 'node:https';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Settings } from '#settings';
import { stringifyJson } from '#values';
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
  // Bodies stay bytes, whatever their declared type: events are passed on as published, and numbers stay exact.
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  fastify.setReplySerializer(stringifyJson);
  fastify.decorateRequest('caller', null);
  fastify.addHook('onResponse', countResponse);
  return adapter;
}
