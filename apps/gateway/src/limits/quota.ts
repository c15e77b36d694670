import { Refusal } from '#values';
import type { ReplyHeaders } from '../access/caller.js';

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
export function showQuota(reply: ReplyHeaders, { name, limit, windowMs, remaining, resetMs }: Quota): void {
  reply.header('ratelimit-policy', `"${name}";q=${limit};w=${seconds(windowMs)}`);
  reply.header('ratelimit', `"${name}";r=${remaining};t=${seconds(resetMs)}`);
}

/** The same, and also as earlier drafts spelled it, which many clients still read. */
export function showQuotaInFull(reply: ReplyHeaders, quota: Quota): void {
  showQuota(reply, quota);
  reply.header('ratelimit-limit', quota.limit);
  reply.header('ratelimit-remaining', quota.remaining);
  reply.header('ratelimit-reset', seconds(quota.resetMs));
}

/** `per` ends the sentence that names the limit, as in "a minute for each tenant". */
export function pastQuota(reply: ReplyHeaders, quota: Quota, per: string): Refusal {
  showQuotaInFull(reply, quota);
  const wait = seconds(quota.resetMs);

  reply.header('retry-after', wait);
  const message = `The limit is ${quota.limit} ${quota.name} ${per}. Try again in ${wait} s.`;
  return new Refusal('rate_limited', 'rate_limited', message);
}
