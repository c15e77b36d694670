import { DOWNGRADE_FAILED } from '#events';
import { routine } from '#postgres';
import { lockOwnPlace } from '../intake/partition-locks.js';
import { DATA_SIZE, eventWithRef, hasFinished, refIn } from '../log-tables.js';
import { cancellation, HAS_FAILED, INDEX_LOOKUPS_ONLY, keyHashOf, laneOf } from './sql.js';
import { takeTurns } from './take-turns.js';

/** A delivery that is to be queued again. If it `isOwed`, it is made if it has never existed. */
export interface Candidate {
  id: string;
  isOwed?: boolean;
}

export type Ending = 'succeeded' | 'given_up' | 'cancelled';

const PARAMETERS = `p_place int[], p_owner uuid, p_tenant text, p_subscription text, p_ordered boolean, p_candidates jsonb,
  p_endings text[], p_now timestamptz`;
const REQUEUE = 'p_tenant, p_subscription, p_ordered, p_candidates, p_endings, p_now';
const KEPT = 'created_at, id, attempt_count, last_status_code, last_error, dialect';

/** The log does not say whether a filter was asked. It may not have been, unless an attempt has got past the downgrade. */
const IS_UNFILTERED = `nullif(attempt_count = 0 OR starts_with(last_error, '${DOWNGRADE_FAILED}'), false)`;

/** `IS TRUE` keeps the planner from the indexes of the dead. */
const IS_CHOSEN = `f.tenant = p_tenant AND f.id = ANY (ARRAY(SELECT id FROM wanted)) AND (CASE
  WHEN f.dead_reason IS NULL THEN 'succeeded' WHEN f.dead_reason IN ('cancelled', 'superseded') THEN 'cancelled' ELSE 'given_up' END = ANY (p_endings)) IS TRUE`;

/**
 * Moves deliveries that ended in one of these ways back to the queue, and makes missing ones. Each takes its event's
 * place in its key's line, with a fresh schedule and age. The caller holds the lock.
 */
export const requeue = routine(
  'delivery.requeue',
  `(p_tenant text, p_subscription text, p_ordered boolean, p_candidates jsonb, p_endings text[], p_now timestamptz)
  RETURNS int ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE ids text[]; keys text[];
  BEGIN
    WITH wanted AS MATERIALIZED (
      SELECT c.id, e.id AS event_id, e.bytes, c."isOwed" AS is_owed, CASE WHEN p_ordered THEN e.key END AS order_key,
        coalesce((SELECT seq FROM delivery.rerouted r WHERE r.tenant = p_tenant AND r.id = c.id), c.position) AS seq
      FROM jsonb_to_recordset(p_candidates) AS c(id text, "isOwed" boolean, position bigint),
        LATERAL (${eventWithRef(`id, key, ${DATA_SIZE} AS bytes`, 'p_tenant', refIn('c.id'))}) e
      WHERE e.bytes > 0
    ), ended AS (
      DELETE FROM delivery.delivery_log f WHERE ${IS_CHOSEN} RETURNING *
    ), attempted AS (
      INSERT INTO delivery.attempts (at, number, duration_ms, status_code, delivery_id, error, response_body, details, dialect)
      SELECT sent_at, attempt_count, duration_ms, last_status_code, id, last_error, response_body, details, dialect
      FROM ended WHERE sent_at IS NOT NULL
    ), resumed AS (
      INSERT INTO delivery.outbox (message)
      SELECT ${cancellation('resumed', 'array_agg(id)')} FROM ended WHERE dead_reason = 'cancelled' HAVING count(*) > 0
    ), queued AS (
      INSERT INTO delivery.queue (updated_at, queued_at, requeued, unfiltered, tenant, subscription_id, lane, event_id, bytes, seq, order_key, key_hash, due_at, ${KEPT})
      SELECT p_now, p_now, true, ${IS_UNFILTERED}, p_tenant, p_subscription, ${laneOf('p_subscription')}, w.*, taken.* FROM (
        SELECT ${KEPT} FROM ended
        UNION ALL SELECT p_now, id, 0, NULL, NULL, NULL FROM wanted w WHERE is_owed AND NOT ${hasFinished('p_tenant', 'w.id')}
      ) taken, LATERAL (
        SELECT event_id, bytes, seq, order_key, ${keyHashOf('p_subscription', 'order_key')}, CASE WHEN order_key IS NULL THEN p_now END
        FROM wanted WHERE wanted.id = taken.id
      ) w
      ON CONFLICT DO NOTHING RETURNING id, order_key
    )
    SELECT array_agg(id), array_agg(order_key) INTO ids, keys FROM queued;
    IF ids IS NULL THEN RETURN 0; END IF;

    DELETE FROM delivery.owed WHERE tenant = p_tenant AND id = ANY (ids);
    PERFORM ${takeTurns.name}(array_fill(p_subscription, ARRAY[cardinality(keys)]), keys, p_now);
    RETURN cardinality(ids);
  END $$`,
);

/** One page of a job, with its progress, in one commit. It does nothing if the job is no longer at `p_from`. */
export const requeuePage = routine(
  'delivery.requeue_page',
  `(${PARAMETERS}, p_job text, p_from text, p_to text, p_scanned int) RETURNS boolean LANGUAGE plpgsql AS $$
  DECLARE added int;
  BEGIN
    -- The job first: waiting for it under the partition's lock would hold up every commit.
    PERFORM FROM delivery.jobs WHERE id = p_job AND finished_at IS NULL AND after_ref = p_from FOR UPDATE;
    IF NOT FOUND THEN RETURN false; END IF;
    ${lockOwnPlace('p_place', 'p_owner')};
    added := ${requeue.name}(${REQUEUE});
    UPDATE delivery.jobs SET after_ref = p_to, scanned = scanned + p_scanned, deliveries = deliveries + added WHERE id = p_job;
    RETURN true;
  END $$`,
);

/** Makes one delivery due now, unless it has made another attempt since the user asked: a request read twice acts once. */
export const retryNow = routine(
  'delivery.retry_now',
  `(${PARAMETERS}, p_id text, p_attempt_count int) RETURNS boolean ${INDEX_LOOKUPS_ONLY} AS $$
  BEGIN
    ${lockOwnPlace('p_place', 'p_owner')};
    UPDATE delivery.queue SET due_at = least(due_at, p_now)
    WHERE tenant = p_tenant AND id = p_id AND attempt_count = p_attempt_count AND claim IS NULL AND ${HAS_FAILED}
      AND due_at IS NOT NULL;
    PERFORM ${requeue.name}(${REQUEUE}) FROM delivery.delivery_log WHERE tenant = p_tenant AND id = p_id AND attempt_count = p_attempt_count;
    RETURN true;
  END $$`,
);
