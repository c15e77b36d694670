import type { FastifyReply } from 'fastify';
import { Refusal } from '#values';

/** Where a caller stands against one limit. */
export interface Quota {
  name: string;
  limit: number;
  windowMs: number;
  remaining: number;
  resetMs: number;
}

const seconds = (ms: number): number => Math.max(1, Math.ceil(ms / 1000));

/** The headers of the IETF's RateLimit draft. */
export function showQuota(reply: FastifyReply, { name, limit, windowMs, remaining, resetMs }: Quota): void {
  void reply
    .header('ratelimit-policy', `"${name}";q=${limit};w=${seconds(windowMs)}`)
    .header('ratelimit', `"${name}";r=${remaining};t=${seconds(resetMs)}`);
}

/** The same, and also as earlier drafts spelled it, which many clients still read. */
export function showQuotaInFull(reply: FastifyReply, quota: Quota): void {
  showQuota(reply, quota);
  void reply.headers({
    'ratelimit-limit': quota.limit,
    'ratelimit-remaining': quota.remaining,
    'ratelimit-reset': seconds(quota.resetMs),
  });
}

/** `per` ends the sentence that names the limit, as in "a minute for each tenant". */
export function pastQuota(reply: FastifyReply, quota: Quota, per: string): Refusal {
  showQuotaInFull(reply, quota);
  const wait = seconds(quota.resetMs);
  void reply.header('retry-after', wait);
  const message = `The limit is ${quota.limit} ${quota.name} ${per}. Try again in ${wait} s.`;
  return new Refusal('rate_limited', 'rate_limited', message);
}
