import { routine } from '#postgres';
import { lockPlace } from '../intake/partition-locks.js';
import { CLAIM_COLUMNS, type ClaimedDelivery } from './claim.js';
import { INDEX_LOOKUPS_ONLY, inLineOf } from './sql.js';

export interface Member extends ClaimedDelivery {
  /** It rides behind an earlier delivery of its key, and must not become due by itself. */
  follows: boolean;
}

/**
 * Claims more deliveries to go with one that is claimed already, and gives them all in queue order: those
 * that are due, and then those that wait behind any of them. Holding the head of a key gives the right to
 * all of that key, so a follower is taken whatever claim it bears, and each key's share has no gaps.
 */
export const fillBatch = routine(
  'delivery.fill_batch',
  `(p_place int[], p_tenant text, p_id text, p_token uuid, p_count int, p_bytes int, p_now timestamptz)
  RETURNS json ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE opener delivery.queue; members json;
  BEGIN
    ${lockPlace('p_place')};
    SELECT * INTO opener FROM delivery.queue WHERE tenant = p_tenant AND id = p_id AND claim = p_token;
    IF NOT FOUND THEN RETURN '[]'; END IF;
    WITH heads AS MATERIALIZED (
      SELECT ctid AS place, 0 AS rank, seq, bytes, order_key FROM delivery.queue WHERE tenant = p_tenant AND id = p_id
      UNION ALL
      (SELECT ctid, 1, seq, bytes, order_key FROM delivery.queue
       WHERE lane = opener.lane AND due_at BETWEEN opener.due_at AND p_now AND id <> p_id AND (claim IS NULL OR claim_until < p_now)
       ORDER BY due_at, seq LIMIT p_count - 1)
    ), room AS (SELECT p_count - count(*) AS free FROM heads),
    followers AS (
      SELECT f.* FROM heads h, LATERAL (
        SELECT q.ctid AS place, 2 AS rank, q.seq, q.bytes, q.order_key FROM delivery.queue q
        WHERE ${inLineOf('opener.subscription_id', 'h.order_key')} AND q.seq >= h.seq AND q.ctid <> h.place
        ORDER BY q.seq LIMIT (TABLE room)
      ) f LIMIT (TABLE room)
    ), weighed AS MATERIALIZED (
      SELECT place, rank, sum(bytes) OVER (ORDER BY rank, seq) AS bytes
      FROM (TABLE heads UNION ALL TABLE followers) c
    ), claimed AS (
      UPDATE delivery.queue q SET claim = p_token, claim_until = opener.claim_until
      FROM weighed w WHERE q.ctid = w.place AND (w.rank = 0 OR w.bytes <= p_bytes)
      RETURNING q.seq, w.rank = 2 AS follows, ${CLAIM_COLUMNS}
    )
    SELECT json_agg(claimed ORDER BY seq) INTO members FROM claimed;
    RETURN members;
  END $$`,
);
