import type { TrackedEvent } from '#events';
import { epochMs, routine, time } from '#postgres';
import { firstIdAt } from '#values';
import type { Claim, ClaimRequest } from '../scheduling/types.js';
import { BY_SUBSCRIPTION, inLineOf, laneOf } from './sql.js';

/** A delivery that this process alone may send or end. Times are milliseconds since the epoch. */
export interface ClaimedDelivery {
  tenant: string;
  id: string;
  eventId: string;
  keyed: boolean;
  /** Of its event's data. */
  bytes: number;
  attemptCount: number;
  step: number;
  queuedAt: number;
  /** Of one that waits behind its key, the time when it was queued. */
  dueAt: number;
  firstAttemptAt: number | null;
  scheduledAt: number | null;
  /** In digits. Only if it joined its key's line late, so that a later event may have arrived. */
  position: string | null;
  /** Its filter may not have been asked, which is so if a downgrade failed then. */
  isUnfiltered: boolean | null;
}

/** A follower comes straight after the one ahead of it. */
export interface ClaimRow extends ClaimedDelivery, Pick<Claim, 'isFollower' | 'isLast'> {
  /** The place of the request that it answers. */
  request: number;
}

/** A claim, as this process holds it. */
export interface Claimed extends ClaimedDelivery, Claim {
  token: string;
  until: number;
  /** Asked for as soon as it is claimed, so that one query reads a whole commit's payloads. */
  event?: TrackedEvent | Promise<TrackedEvent | undefined>;
}

export function claimArgument(requests: ClaimRequest[]): string {
  return JSON.stringify(
    requests.map((request) =>
      request.expiredBefore === undefined
        ? request
        : { ...request, expiredBelow: firstIdAt(request.expiredBefore) },
    ),
  );
}

/** The fields of ClaimedDelivery, from the queue's row `q`. */
export const CLAIM_COLUMNS = `q.tenant, q.id, q.event_id AS "eventId", q.order_key IS NOT NULL AS keyed,
  CASE WHEN q.requeued THEN q.seq::text END AS position,
  q.bytes, q.unfiltered AS "isUnfiltered",
  q.attempt_count AS "attemptCount", q.step, ${epochMs('q.queued_at')}::bigint AS "queuedAt",
  ${epochMs('coalesce(q.due_at, q.queued_at)')}::bigint AS "dueAt",
  ${epochMs('q.first_attempt_at')}::bigint AS "firstAttemptAt", ${epochMs('q.scheduled_at')}::bigint AS "scheduledAt"`;

/** More than replays may have waiting, whose ids are older than their time in the queue. */
const OLDEST_ROWS = 5000;

/**
 * The one rule for age: a subscription's rows that were queued before a time. An id starts with an earlier time than
 * that, so they lie below `belowId`. Any that lie behind very many replayed rows are given up when they are claimed.
 */
export function pastAge(subscription: string, belowId: string, beforeMs: string): string {
  return `SELECT * FROM (
      SELECT ctid, queued_at, claim, claim_until FROM delivery.queue
      WHERE lane = ${laneOf(subscription)} AND ${BY_SUBSCRIPTION} AND id < ${belowId} ORDER BY id LIMIT ${OLDEST_ROWS}
    ) oldest WHERE queued_at < ${time(beforeMs)}`;
}

const FREE = '(q.claim IS NULL OR q.claim_until < p_now OR q.claim = ANY (p_unanswered))';

/**
 * The request's due rows, each with its run. Holding the head of a key gives the right to all of that key, so a follower is
 * taken whatever claim it bears. A row that joined its line late may have been overtaken, and is in no run.
 */
const DUE_WITH_RUNS = `
  SELECT run.place, run.turn > 1 AS is_follower, run.turn > cardinality(behind) AS is_last FROM (
    SELECT *, w.most / count(*) OVER () AS share FROM (
      SELECT q.ctid AS place, q.seq, q.order_key, q.requeued IS NULL AND q.displaced IS NULL AS may_lead FROM delivery.queue q
      WHERE w.expired_before IS NULL AND q.lane = ${laneOf('w.subscription')}
        AND q.due_at BETWEEN ${time('w.cursor')} AND p_now AND ${FREE}
      ORDER BY q.due_at, q.seq LIMIT w.count
    ) due
  ) head, LATERAL (
    SELECT CASE WHEN share > 1 AND may_lead THEN ARRAY(
      SELECT CASE WHEN q.requeued IS NULL THEN q.ctid END FROM delivery.queue q
      WHERE ${inLineOf('w.subscription', 'head.order_key')} AND q.seq >= head.seq AND q.ctid <> head.place ORDER BY q.seq LIMIT share
    ) END AS behind OFFSET 0
  ) line, unnest(head.place || behind[:least(share, array_position(behind, NULL)) - 1]) WITH ORDINALITY run(place, turn)`;

/** `p_unanswered` are tokens of calls whose answer was lost: nothing was sent under them, so their rows are free. */
export const claim = routine(
  'delivery.claim',
  `(p_requests jsonb, p_token uuid, p_unanswered uuid[], p_now timestamptz) RETURNS json LANGUAGE plpgsql AS $$
  DECLARE claims json;
  BEGIN
    WITH chosen AS MATERIALIZED (
      SELECT w.n - 1 AS request, w.until, picked.*, row_number() OVER () AS n
      FROM ROWS FROM (
        jsonb_to_recordset(p_requests) AS (subscription text, count int, most int, until float8, "from" float8, "expiredBefore" float8, "expiredBelow" text)
      ) WITH ORDINALITY w(subscription, count, most, until, cursor, expired_before, expired_below, n),
      LATERAL (
        (${DUE_WITH_RUNS})
        UNION ALL
        (SELECT q.ctid, false, NULL FROM (${pastAge('w.subscription', 'w.expired_below', 'w.expired_before')}) q
         WHERE w.expired_before IS NOT NULL AND ${FREE} LIMIT w.count)
      ) picked
      WHERE NOT EXISTS (SELECT FROM delivery.holds h WHERE h.subscription_id = w.subscription OFFSET 0)
    ), claimed AS (
      UPDATE delivery.queue q SET claim = p_token, claim_until = ${time('c.until')}
      FROM chosen c WHERE q.ctid = c.place
      RETURNING c.n, c.request, c.is_follower AS "isFollower", c.is_last AS "isLast", ${CLAIM_COLUMNS}
    )
    SELECT json_agg(claimed ORDER BY n) INTO claims FROM claimed;
    RETURN claims;
  END $$`,
);
