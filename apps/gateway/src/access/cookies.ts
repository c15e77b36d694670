import { parse, serialize } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Settings } from '#settings';
import { Refusal, SECOND } from '#values';

/** Where the caller reached us, with no slash at the end. */
export function publicBase({ headers, host }: FastifyRequest, { publicUrl, tlsCert }: Settings): string {
  // Anyone can send these headers, so they only ever raise the scheme.
  const isSecure =
    tlsCert ||
    /https/i.test(String(headers['x-forwarded-proto'])) ||
    /proto="?https/i.test(headers.forwarded ?? '');
  return publicUrl?.replace(/\/+$/, '') ?? `${isSecure ? 'https' : 'http'}://${host}`;
}

/** One of our cookies, which no script can read. Over HTTPS, no other host of the domain can set it. */
export class Cookie {
  readonly #name: string;
  readonly #secure: boolean;

  constructor(
    purpose: 'session' | 'sign_in',
    private readonly request: FastifyRequest,
    settings: Settings,
  ) {
    this.#secure = publicBase(request, settings).startsWith('https:');
    this.#name = `${this.#secure ? '__Host-' : ''}hookyard_${purpose}`;
  }

  get value(): string | undefined {
    return parse(this.request.headers.cookie ?? '')[this.#name];
  }

  set(reply: FastifyReply, value: string, lifeMs: number): void {
    const options = {
      httpOnly: true,
      secure: this.#secure,
      sameSite: 'lax',
      path: '/',
      maxAge: Math.ceil(lifeMs / SECOND),
    } as const;
    void reply.header('Set-Cookie', serialize(this.#name, value, options));
  }

  clear(reply: FastifyReply): void {
    this.set(reply, '', 0);
  }
}

/** A browser sends the cookie whoever asks, so a request that has only that must show that it comes from our own page. */
export function sessionIn(request: FastifyRequest, settings: Settings): { cookie: string } | undefined {
  const cookie = settings.oidcIssuer && new Cookie('session', request, settings).value;
  if (!cookie) return undefined;
  const { origin, 'sec-fetch-site': site } = request.headers;
  const isRead = request.method === 'GET' || request.method === 'HEAD';
  const isOurs = site
    ? site === 'same-origin' || (isRead && site === 'none')
    : origin === undefined
      ? isRead
      : `${publicBase(request, settings)}/`.startsWith(`${origin}/`);
  if (isOurs) return { cookie };
  throw new Refusal(
    'forbidden',
    'cross_site_request',
    "A session serves only the dashboard's own requests. Use an operator key.",
  );
}
