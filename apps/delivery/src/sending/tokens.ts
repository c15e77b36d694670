import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { counterBy } from '#telemetry';
import { clock, formatDuration, MINUTE, SECOND } from '#values';
import { HttpClient } from './http/http-client.js';
import { parseRetryAfter } from './retry-after.js';
import { grantOf, stylesFor, tokenRequest, type OAuthClient, type Style } from './token-request.js';

/** Shares of a token's life. From the first it is renewed while it still serves, and from the second it is not used. */
const [RENEW_AFTER, EXPIRE_AFTER] = [0.75, 0.95];
/** After a failure the server is left alone for this long, or as long as it asks within a minute. */
const HOLD_MS = 2 * SECOND;

/** A receiver that refuses a token which has just replaced another would refuse the next one too. */
const KEPT_MS = 30 * SECOND;

const requests = counterBy('hookyard_token_requests_total', 'Requests for OAuth2 tokens.', 'outcome', [
  'succeeded',
  'failed',
]);

interface Held {
  token?: string;
  renewAt: number;
  expiresAt: number;
  /** The one that worked last. */
  style?: Style;
  problem?: string;
  shortage?: string;
  quietUntil: number;
  /** When a refusal last cost a token, and whether the receiver has taken one since. */
  replacedAt: number;
  hasServed: boolean;
  request?: Promise<void>;
}

export type Token = { token: string } | { problem: string; shortage?: string };

/** Each subscription's OAuth2 token, in memory only. It has one token request open at most. */
@Injectable()
export class Tokens {
  readonly #held = new LRUCache<string, Held>({ max: 10_000 });

  constructor(private readonly http: HttpClient) {}

  /** Takes note of the receiver's answer to a token, and tells whether another is worth a try. */
  isStale(client: OAuthClient, token: string, status: number): boolean {
    const held = this.#held.get(client.key);
    const isRefused = status === 401 || status === 403;
    if (held?.token !== token) return isRefused;
    held.hasServed ||= status < 300;
    // Some APIs answer 403 to a stale token, but most mean the request by it.
    if (!isRefused || (clock.now() < held.replacedAt + KEPT_MS && !(held.hasServed && status === 401)))
      return false;
    Object.assign(held, { token: undefined, replacedAt: clock.now(), hasServed: false });
    return true;
  }

  /** It ends by `deadline`, and never rejects. */
  async of(client: OAuthClient, timeoutMs: number, deadline: number): Promise<Token> {
    let held = this.#held.get(client.key);
    if (!held)
      this.#held.set(
        client.key,
        (held = { renewAt: 0, expiresAt: 0, quietUntil: 0, replacedAt: 0, hasServed: false }),
      );
    const now = clock.now();
    if (now >= held.expiresAt) held.token = undefined;
    if ((!held.token || now >= held.renewAt) && now >= held.quietUntil)
      held.request ??= this.#renew(client, held, now + timeoutMs).finally(() => (held.request = undefined));
    if (!held.token && held.request) {
      let timer: NodeJS.Timeout | undefined;
      await Promise.race([
        held.request,
        new Promise((resolve) => (timer = setTimeout(resolve, deadline - now))),
      ]);
      clearTimeout(timer);
    }
    if (held.token) return { token: held.token };
    const late = `No OAuth2 token came from ${new URL(client.tokenUrl).host} within ${formatDuration(timeoutMs)}.`;
    return {
      problem: (!held.request && held.problem) || late,
      shortage: held.request ? undefined : held.shortage,
    };
  }

  async #renew(client: OAuthClient, held: Held, deadline: number): Promise<void> {
    const problems: string[] = [];
    let askedUntil = 0;
    for (const style of new Set([held.style ?? 'basic', ...stylesFor(client)])) {
      const askedAt = clock.now();
      const exchange = await this.http.send(tokenRequest(client, style, Math.max(1, deadline - askedAt)));
      held.shortage = exchange.kind === 'failed' ? exchange.shortage : undefined;
      const grant = grantOf(exchange, client);
      requests.inc({ outcome: 'token' in grant ? 'succeeded' : 'failed' });
      if ('token' in grant) {
        const { token, lifeMs } = grant;
        const [renewAt, expiresAt] = [askedAt + RENEW_AFTER * lifeMs, askedAt + EXPIRE_AFTER * lifeMs];
        return void Object.assign(held, { token, style, renewAt, expiresAt, problem: undefined });
      }
      problems.push(grant.problem);
      if (exchange.kind === 'answered')
        askedUntil = parseRetryAfter(exchange.headers['retry-after'], askedAt) ?? 0;
      if (!grant.isClientRefused) break;
    }
    // A server that knows the client says what else is wrong.
    held.problem = problems.find((words) => !words.includes('auth.clientId')) ?? problems[0];
    held.quietUntil = Math.min(clock.now() + MINUTE, Math.max(clock.now() + HOLD_MS, askedUntil));
  }
}
