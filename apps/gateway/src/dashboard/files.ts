import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fastifyStatic from '@fastify/static';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Settings } from '#settings';
import { Refusal } from '#values';
import { Cookie } from '../access/cookies.js';

const BUILT = fileURLToPath(new URL('../../../../dashboard/', import.meta.url));

/** The component library writes a few style elements, which carry the nonce. No script is inline. */
function contentSecurityPolicy(nonce: string, { embedOrigins, portalLogo }: Settings): string {
  const logoHost = portalLogo?.startsWith('https:') ? ` ${new URL(portalLogo).origin}` : '';
  return [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    `img-src 'self' data:${logoHost}`,
    "connect-src 'self'",
    "base-uri 'self'",
    "form-action 'none'",
    `frame-ancestors ${embedOrigins.join(' ') || "'none'"}`,
  ].join('; ');
}

/** Percent-encoded, so that no name can end the attribute. */
function brandOf(
  { portalName: name, portalLogo: logo, portalColor: color, oidcIssuer }: Settings,
  cookie: Cookie,
): string {
  const signIn = oidcIssuer && (cookie.value ? 'done' : 'offered');
  return `<meta name="brand" content="${encodeURIComponent(JSON.stringify({ name, logo, color, signIn }))}">`;
}

/** The dashboard's root, seen from one of its pages. Being relative, it holds under a proxy's path prefix too. */
function rootFrom(url: string): string {
  const depth = url.split('?')[0]!.split('/').length - 2;
  return `${'../'.repeat(depth)}dashboard/`;
}

/** Serves the built dashboard. Every path but an asset's gets the one page, which routes in the browser. */
@Injectable()
export class DashboardFiles implements OnModuleInit {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly settings: Settings,
  ) {}

  onModuleInit(): void {
    void this.host.httpAdapter.getInstance<FastifyInstance>().register(async (scope) => {
      scope.addHook('onRequest', (_request, reply, done) => {
        void reply.header('X-Content-Type-Options', 'nosniff');
        done();
      });
      await scope.register(fastifyStatic, {
        root: join(BUILT, 'assets'),
        prefix: '/dashboard/assets/',
        decorateReply: false,
        index: false,
        preCompressed: true,
        suppressWarning: true,
        // Each name holds a hash of its content.
        immutable: true,
        maxAge: '365d',
      });
      scope.get('/', (_request, reply) => reply.redirect('dashboard/'));
      for (const path of ['/dashboard', '/dashboard/*'])
        scope.get(path, (request, reply) => this.#page(request, reply));
    });
  }

  async #page(request: FastifyRequest, reply: FastifyReply): Promise<string> {
    const page = await readFile(join(BUILT, 'index.html'), 'utf8').catch(() => {
      throw new Refusal(
        'not_found',
        'dashboard_not_built',
        'The dashboard is not built. Run "npm run build".',
      );
    });
    const nonce = randomBytes(16).toString('base64');
    void reply.type('text/html; charset=utf-8').headers({
      'Content-Security-Policy': contentSecurityPolicy(nonce, this.settings),
      'Cache-Control': 'no-store',
      'Referrer-Policy': 'no-referrer',
    });
    const head = `<head><base href="${rootFrom(request.url)}"><meta name="style-nonce" nonce="${nonce}">`;
    return page.replace(
      '<head>',
      () => head + brandOf(this.settings, new Cookie('session', request, this.settings)),
    );
  }
}
