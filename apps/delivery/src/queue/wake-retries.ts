import { epochMs, routine } from '#postgres';
import { lockPlace } from '../intake/partition-locks.js';
import { INDEX_LOOKUPS_ONLY, laneOf } from './sql.js';

export const WAKE_BATCH = 1000;

/**
 * Brings a batch of a subscription's waiting retries forward to `p_now`, and gives their number.
 * Retry-After still holds. So does `p_rest` after the last attempt of one that has had an extra attempt
 * already: otherwise a few events that always fail would be woken by every success of the others.
 */
export const wakeRetries = routine(
  'delivery.wake_retries',
  `(p_place int[], p_subscription text, p_now timestamptz, p_rest interval) RETURNS int ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE woken int;
  BEGIN
    ${lockPlace('p_place')};
    WITH chosen AS MATERIALIZED (
      SELECT place, wake_at FROM (
        SELECT ctid AS place, due_at, greatest(p_now, not_before, CASE WHEN attempt_count > step THEN updated_at + p_rest END) AS wake_at
        FROM delivery.queue
        WHERE lane = ${laneOf('p_subscription')} AND due_at > p_now AND claim IS NULL AND updated_at <= p_now
      ) waiting WHERE wake_at < due_at LIMIT ${WAKE_BATCH}
    ), moved AS (
      UPDATE delivery.queue q SET due_at = c.wake_at FROM chosen c WHERE q.ctid = c.place RETURNING q.*
    ), ticketed AS (
      INSERT INTO delivery.outbox (message)
      SELECT jsonb_build_object('kind', 'ticket', 'tenant', tenant, 'subscription', subscription_id, 'delivery', id,
        'attempt', attempt_count + 1, 'dueAt', ${epochMs('due_at')}::bigint)
      FROM moved WHERE due_at > p_now
    )
    SELECT count(*) INTO woken FROM moved;
    RETURN woken;
  END $$`,
);
