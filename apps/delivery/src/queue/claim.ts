import { routine } from '#postgres';
import { BY_SUBSCRIPTION, epochMs, laneOf, time } from './sql.js';

/** A wish for up to `count` deliveries of one subscription. */
export interface Want {
  subscription: string;
  count: number;
  /** When the claim lapses, and another process may take the delivery. */
  until: number;
  /** Asks for deliveries to give up instead of ones to send: those queued before this time, due or not. */
  expiredBefore?: number;
  /** Every such delivery's id sorts below this. */
  expiredBelow?: string;
  /** The one delivery asked for opens a batch, which is filled after the turn. */
  opensBatch?: boolean;
}

/** A delivery that this process alone may send or end. Times are milliseconds since the epoch. */
export interface Held {
  tenant: string;
  id: string;
  eventId: string;
  keyed: boolean;
  attemptCount: number;
  step: number;
  queuedAt: number;
  firstAttemptAt: number | null;
  scheduledAt: number | null;
}

export interface Claim extends Held {
  /** The place of the want that it answers. */
  want: number;
}

/** The fields of Held, from the queue's row `q`. */
export const CLAIM_COLUMNS = `q.tenant, q.id, q.event_id AS "eventId", q.order_key IS NOT NULL AS keyed,
  q.attempt_count AS "attemptCount", q.step, ${epochMs('q.queued_at')}::bigint AS "queuedAt",
  ${epochMs('q.first_attempt_at')}::bigint AS "firstAttemptAt", ${epochMs('q.scheduled_at')}::bigint AS "scheduledAt"`;

const FREE = '(q.claim IS NULL OR q.claim_until < p_now OR q.claim = ANY (p_unanswered))';

/** `p_unanswered` are tokens of calls whose answer was lost: nothing was sent under them, so their rows are free. */
export const claim = routine(
  'delivery.claim',
  `(p_wants jsonb, p_token uuid, p_unanswered uuid[], p_now timestamptz) RETURNS json LANGUAGE plpgsql AS $$
  DECLARE claims json;
  BEGIN
    WITH chosen AS MATERIALIZED (
      SELECT w.n - 1 AS want, w.until, picked.ctid AS place
      FROM ROWS FROM (
        jsonb_to_recordset(p_wants) AS (subscription text, count int, until float8, "expiredBefore" float8, "expiredBelow" text)
      ) WITH ORDINALITY w(subscription, count, until, expired_before, expired_below, n),
      LATERAL (
        (SELECT q.ctid FROM delivery.queue q
         WHERE w.expired_before IS NULL AND q.lane = ${laneOf('w.subscription')} AND q.due_at <= p_now AND ${FREE}
         ORDER BY q.due_at, q.seq LIMIT w.count)
        UNION ALL
        (SELECT q.ctid FROM delivery.queue q
         WHERE w.expired_before IS NOT NULL AND q.lane = ${laneOf('w.subscription')} AND ${BY_SUBSCRIPTION}
           AND q.id < w.expired_below AND q.queued_at < ${time('w.expired_before')} AND ${FREE}
         ORDER BY q.id LIMIT w.count)
      ) picked
    ), claimed AS (
      UPDATE delivery.queue q SET claim = p_token, claim_until = ${time('c.until')}
      FROM chosen c WHERE q.ctid = c.place
      RETURNING c.want, ${CLAIM_COLUMNS}
    )
    SELECT json_agg(claimed) INTO claims FROM claimed;
    RETURN claims;
  END $$`,
);
