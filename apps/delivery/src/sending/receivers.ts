import { Injectable } from '@nestjs/common';
import { Settings } from '#settings';
import { clock } from '#values';
import type { Opened } from './credentials.js';
import type { Details } from './details.js';
import { Echoes } from './echoes.js';
import { withSecretsHidden } from './headers.js';
import type { Answered } from './http/exchange.js';
import { HttpClient, type Exchange, type HttpRequest } from './http/http-client.js';
import type { OAuthClient } from './token-request.js';
import { Tokens } from './tokens.js';

/** `durationMs` includes `tokenMs`. */
export type Call = Exchange & { tokenMs?: number; reply?: Details['reply'] };

const MOST_HEAD_CHARACTERS = 2048;

/** What the log keeps of a refusal's headers. */
function headOf({ headers }: Answered): string {
  const { 'www-authenticate': challenge, ...others } = Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, String(value)]),
  );
  const shown = { ...(challenge && { 'www-authenticate': challenge }), ...withSecretsHidden(others) };
  return Object.entries(shown)
    .map((pair) => pair.join(': '))
    .join('\n')
    .slice(0, MOST_HEAD_CHARACTERS);
}

/** The one way to a receiver, for deliveries, batches, tests and handshakes. */
@Injectable()
export class Receivers {
  constructor(
    private readonly http: HttpClient,
    private readonly tokens: Tokens,
    private readonly settings: Settings,
  ) {}

  /** The timeout covers getting a token, and a second request after a stale one. `secrets` are this request's own. */
  call(request: HttpRequest, { client, identity, echoes }: Opened, secrets: string[] = []): Promise<Call> {
    request.identity = identity;
    if (client)
      return this.#withToken(request, client, (exchange, used) =>
        this.#masked(exchange, echoes, [...secrets, ...used]),
      );
    return this.http.send(request).then((exchange) => this.#masked(exchange, echoes, secrets));
  }

  #masked(exchange: Exchange, echoes: Echoes, more: string[]): Call {
    if (exchange.kind === 'failed') return exchange;
    const { body, headers, status } = exchange;
    if (headers.location) headers.location = echoes.mask(String(headers.location), more);
    const head = status >= 300 ? echoes.mask(headOf(exchange), more) : undefined;
    // The cut is at the start of a character.
    const isCut = body.length > this.settings.replyKeptBytes - 4 || undefined;
    const call = head || isCut ? { ...exchange, reply: { head, isCut } } : exchange;
    if (body.length === 0) return call;
    const text = body.toString();
    const shown = echoes.mask(text, more);
    return shown === text ? call : { ...call, body: Buffer.from(shown) };
  }

  async #withToken(
    request: HttpRequest,
    client: OAuthClient,
    mask: (exchange: Exchange, tokens: string[]) => Call,
  ): Promise<Call> {
    const startedAt = clock.now();
    const deadline = startedAt + request.timeoutMs;
    const used: string[] = [];
    for (;;) {
      const got = await this.tokens.of(client, request.timeoutMs, deadline);
      const tokenMs = clock.now() - startedAt;
      // Past the deadline its claim may have lapsed, as in a process that was frozen.
      if ('problem' in got || tokenMs >= request.timeoutMs) {
        const message = 'problem' in got ? got.problem : 'Getting an OAuth2 token took all of the timeout.';
        const shortage = 'problem' in got ? got.shortage : undefined;
        return { kind: 'failed', cause: 'token', message, shortage, durationMs: tokenMs, tokenMs };
      }
      used.push(got.token);
      const headers = { ...request.headers, Authorization: `Bearer ${got.token}` };
      const exchange = await this.http.send({ ...request, headers, timeoutMs: request.timeoutMs - tokenMs });
      const isStale = exchange.kind === 'answered' && this.tokens.isStale(client, got.token, exchange.status);
      if (isStale && used.length === 1) continue;
      return { ...mask(exchange, used), durationMs: tokenMs + exchange.durationMs, tokenMs };
    }
  }
}
