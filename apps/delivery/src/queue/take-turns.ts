import { routine } from '#postgres';
import { INDEX_LOOKUPS_ONLY, inLineOf } from './sql.js';

/**
 * Of each key's line, only the row whose turn it is has a due time. After rows have joined lines anywhere but at
 * their ends, this gives the turn to each line's first. A row that is being sent keeps it until its result is stored.
 */
export const takeTurns = routine(
  'delivery.take_turns',
  `(p_subscriptions text[], p_keys text[], p_now timestamptz) RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  BEGIN
    WITH lines AS MATERIALIZED (
      SELECT first.ctid AS first, holder.ctid AS holder, holder.claim IS NOT NULL AS is_open
      FROM (SELECT DISTINCT * FROM unnest(p_subscriptions, p_keys) k(subscription, order_key) WHERE order_key IS NOT NULL) k
      CROSS JOIN LATERAL (
        SELECT ctid, due_at FROM delivery.queue q WHERE ${inLineOf('k.subscription', 'k.order_key')} ORDER BY seq LIMIT 1
      ) first
      LEFT JOIN LATERAL (
        SELECT ctid, claim FROM delivery.queue q
        WHERE first.due_at IS NULL AND ${inLineOf('k.subscription', 'k.order_key')} AND (q.due_at IS NULL) IS FALSE ORDER BY seq LIMIT 1
      ) holder ON true
      WHERE first.due_at IS NULL
    ), displacing AS (
      UPDATE delivery.queue q SET displaced = nullif(is_open, false), due_at = CASE WHEN is_open THEN due_at END
      FROM lines WHERE q.ctid = lines.holder
    )
    UPDATE delivery.queue q SET due_at = p_now FROM lines WHERE q.ctid = lines.first AND NOT is_open;
  END $$`,
);
