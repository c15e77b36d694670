import { randomBytes } from 'node:crypto';
import { Controller, Get, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Services, type Actor } from '#contracts';
import { hashApiKey } from '#directory';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { clock, MINUTE, Refusal, sortableId } from '#values';
import { Cookie, publicBase } from '../access/cookies.js';
import { plainPage, PlainPage } from '../http/plain-pages.js';
import { actorOf, Auditor } from './auditor.js';
import { Provider, type Person } from './provider.js';

const ANSWERING_MS = 10 * MINUTE;

const PROBLEMS = {
  away: [
    503,
    "Your company's sign-in cannot be reached, or does not know this installation. The operator's log has the cause.",
  ],
  invalid: [
    401,
    'The answer from your sign-in is not valid here. It may have expired, or have been used already.',
  ],
  roleless: [403, 'None of your groups has a role here. Ask your operator to give one of them a role.'],
} as const;

const randomText = (): string => randomBytes(32).toString('base64url');

function refuse(reply: FastifyReply, problem: keyof typeof PROBLEMS): string {
  const [status, words] = PROBLEMS[problem];
  void reply.code(status);
  return plainPage(
    'You are not signed in',
    `<p>${words}</p><p><a href="../dashboard/">Go back and try again</a></p>`,
  );
}

function redirect(reply: FastifyReply, to: string): string {
  void reply.code(303).header('Location', to);
  return '';
}

/** The library's errors carry the provider's answer, which may hold tokens. */
function causeOf(error: unknown): string {
  const { message, error: code, cause } = error as Error & { error?: string };
  return [message, code, (cause as Error | undefined)?.message].filter(Boolean).join(': ').slice(0, 500);
}

/** OpenID Connect's code flow, with PKCE. */
@Controller('auth')
export class SignInController {
  constructor(
    private readonly provider: Provider,
    private readonly services: Services,
    private readonly auditor: Auditor,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  @Get('login')
  @PlainPage
  async login(
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<string> {
    const [state, nonce, verifier, callback] = [
      randomText(),
      randomText(),
      randomText(),
      this.#callback(request),
    ];
    try {
      const url = await this.provider.loginUrl(callback, { state, nonce, verifier });
      new Cookie('sign_in', request, this.settings).set(
        reply,
        [state, nonce, verifier].join('.'),
        ANSWERING_MS,
      );
      return redirect(reply, url);
    } catch (error) {
      this.log.warn({ cause: causeOf(error) }, 'The provider at HOOKYARD_OIDC_ISSUER cannot be used');
      return refuse(reply, 'away');
    }
  }

  @Get('callback')
  @PlainPage
  async callback(
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<string> {
    const { oidcRoles, sessionLifetime } = this.settings;
    const person = await this.#personIn(request, reply);
    const groups = person?.groups.filter((group) => oidcRoles!.has(group)) ?? [];
    const actor: Actor = person ? { kind: 'user', id: person.actor, name: person.name } : actorOf(null);
    const deed = { actor, action: 'session.started', tenant: null };
    if (!person || groups.length === 0) {
      await this.auditor.note({ ...deed, target: null, outcome: 'refused' });
      return refuse(reply, person ? 'roleless' : 'invalid');
    }

    const [cookie, now] = [randomText(), clock.now()];
    const id = `ses_${sortableId(now)}`;
    const times = {
      createdAt: new Date(now).toISOString(),
      expiresAt: new Date(now + sessionLifetime).toISOString(),
    };
    await this.services
      .subscriptions('sessions')
      .create({ ...person, ...times, id, groups, hash: hashApiKey(cookie) });
    await this.auditor.note({ ...deed, target: id, outcome: 'succeeded' });
    new Cookie('session', request, this.settings).set(reply, cookie, sessionLifetime);
    return redirect(reply, '../dashboard/');
  }

  async #personIn(request: FastifyRequest, reply: FastifyReply): Promise<Person | undefined> {
    const [cookie, callback] = [new Cookie('sign_in', request, this.settings), this.#callback(request)];
    const [state, nonce, verifier] = cookie.value?.split('.') ?? [];
    if (!state || !nonce || !verifier) return undefined;
    cookie.clear(reply);
    try {
      return await this.provider.personIn(new URL(callback + request.url.replace(/^[^?]*/, '')), {
        state,
        nonce,
        verifier,
      });
    } catch (error) {
      this.log.warn({ cause: causeOf(error) }, 'A sign-in was refused');
      return undefined;
    }
  }

  #callback(request: FastifyRequest): string {
    if (this.settings.oidcIssuer) return `${publicBase(request, this.settings)}/auth/callback`;
    throw new Refusal(
      'not_found',
      'sign_in_off',
      'Sign-in is not switched on. Set HOOKYARD_OIDC_ISSUER, or use a key.',
    );
  }
}
