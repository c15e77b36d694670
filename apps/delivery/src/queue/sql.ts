import { epochMs } from '#postgres';

/**
 * Ends the header of a routine that works on the queue. Its statements are planned once, maybe while
 * the tables are empty, so anything but a lookup by index is ruled out.
 */
export const INDEX_LOOKUPS_ONLY = `LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan
  SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off`;

/**
 * Indexes hold a subscription as this number, which PostgreSQL compares in half the time that text takes.
 * Ids are random and not chosen by users, so 64 bits tell them apart.
 */
export function laneOf(subscription: string): string {
  return `hashtextextended(${subscription}, 0)`;
}

export function keyHashOf(subscription: string, key: string): string {
  return `hashtextextended(${key}, ${laneOf(subscription)})`;
}

/** Whether the queue's row `q` waits in this key's line. Users choose keys, so the hash only narrows the search. */
export function inLineOf(subscription: string, key: string): string {
  return `q.key_hash = ${keyHashOf(subscription, key)} AND q.subscription_id = ${subscription} AND q.order_key = ${key}`;
}

/** For the outbox. It tells the subscription's owner to look at all that is due. */
export function ticketToLook(tenant: string, subscription: string): string {
  return `jsonb_build_object('kind', 'ticket', 'tenant', ${tenant}, 'subscription', ${subscription}, 'delivery', '',
    'attempt', 0, 'dueAt', ${epochMs('p_now')}::bigint)`;
}

/** For the outbox. It says that these deliveries of `p_tenant` were cancelled, or were queued again after that. */
export function cancellation(kind: 'cancelled' | 'resumed', ids: string): string {
  return `jsonb_build_object('kind', '${kind}', 'tenant', p_tenant, 'ids', ${ids}, 'at', ${epochMs('p_now')}::bigint)`;
}

/** Whether an attempt that has a row of its own succeeded. So it has if the delivery was queued again since. */
export function hasSucceededBefore(id: string): string {
  return `EXISTS (SELECT FROM delivery.attempts WHERE delivery_id = ${id} AND error IS NULL OFFSET 0)`;
}

/** Of a row in the queue: since it was queued, an attempt has failed or was told to wait. */
export const HAS_FAILED = '(step > 0 OR not_before IS NOT NULL)';

/** Meets the predicate of the indexes by subscription, which keeps other statements from using them. */
export const BY_SUBSCRIPTION = `subscription_id > ''`;

/** `heads` is the oldest row of each subscription in the queue, for one index lookup each, however long its backlog. */
export const WITH_HEADS = `WITH RECURSIVE heads AS (
    (SELECT lane, subscription_id, id, queued_at FROM delivery.queue WHERE ${BY_SUBSCRIPTION} ORDER BY lane, id LIMIT 1)
    UNION ALL
    SELECT next.* FROM heads, LATERAL (
      SELECT lane, subscription_id, id, queued_at FROM delivery.queue
      WHERE ${BY_SUBSCRIPTION} AND lane > heads.lane ORDER BY lane, id LIMIT 1
    ) next
  )`;
