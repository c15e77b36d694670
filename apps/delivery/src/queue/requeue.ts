import { routine } from '#postgres';
import { lockPlace } from '../intake/partition-locks.js';
import { hasFinished } from '../log-tables.js';
import { HAS_FAILED, INDEX_LOOKUPS_ONLY, laneOf } from './sql.js';

/** A delivery that a replay considers. If it `isOwed`, it is made if it has never existed. */
export interface Candidate {
  id: string;
  eventId: string;
  isOwed?: boolean;
}

const KEPT =
  'created_at, tenant, id, subscription_id, event_id, attempt_count, last_status_code, last_error, dialect';
/** `IS TRUE` keeps the planner from the indexes of the dead. */
const IS_CHOSEN = `f.tenant = p_tenant AND f.id = ANY (ids) 
  AND (p_which = 'all' OR p_which = 'dead' AND f.dead_reason IS NOT NULL OR f.dead_reason <> 'cancelled') IS TRUE`;

/**
 * Moves finished deliveries back to the queue, and makes missing ones. Both go outside key order, with a
 * fresh schedule and age. `p_which` is a replay's scope. The caller holds the lock.
 */
export const requeue = routine(
  'delivery.requeue',
  `(p_tenant text, p_subscription text, p_candidates jsonb, p_which text, p_now timestamptz) RETURNS int ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE made int; moved int; ids text[]; event_ids jsonb;
  BEGIN
    INSERT INTO delivery.queue (created_at, updated_at, queued_at, due_at, tenant, id, lane, subscription_id, event_id)
    SELECT p_now, p_now, p_now, p_now, p_tenant, c.id, ${laneOf('p_subscription')}, p_subscription, c."eventId"
    FROM jsonb_to_recordset(p_candidates) AS c(id text, "eventId" text, "isOwed" boolean)
    WHERE c."isOwed"
      AND NOT ${hasFinished('p_tenant', 'c.id')}
    ON CONFLICT DO NOTHING;
    GET DIAGNOSTICS made = ROW_COUNT;
    IF p_which = 'missing' THEN RETURN made; END IF;

    SELECT array_agg(id), jsonb_object_agg(id, "eventId") INTO ids, event_ids FROM jsonb_to_recordset(p_candidates) AS c(id text, "eventId" text);
    WITH timely AS (
      DELETE FROM delivery.delivery_log f WHERE ${IS_CHOSEN} RETURNING *, event_ids ->> id AS event_id
    ), late AS (
      DELETE FROM delivery.finished f WHERE ${IS_CHOSEN} RETURNING *
    ), attempted AS (
      INSERT INTO delivery.attempts (at, number, duration_ms, status_code, delivery_id, error, response_body, details, dialect)
      SELECT sent_at, attempt_count, duration_ms, last_status_code, id, last_error, response_body, details, dialect
      FROM timely WHERE sent_at IS NOT NULL
    )
    INSERT INTO delivery.queue (updated_at, queued_at, due_at, lane, ${KEPT})
    SELECT p_now, p_now, p_now, ${laneOf('p_subscription')}, * FROM (SELECT ${KEPT} FROM timely UNION ALL SELECT ${KEPT} FROM late) taken
    ORDER BY id
    ON CONFLICT DO NOTHING;
    GET DIAGNOSTICS moved = ROW_COUNT;
    RETURN made + moved;
  END $$`,
);

/** Makes one delivery due now, unless it has made another attempt since the user asked: a request read twice acts once. */
export const retryNow = routine(
  'delivery.retry_now',
  `(p_place int[], p_tenant text, p_subscription text, p_id text, p_event_id text, p_attempt_count int, p_now timestamptz)
  RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  BEGIN
    ${lockPlace('p_place')};
    UPDATE delivery.queue SET due_at = least(due_at, p_now)
    WHERE tenant = p_tenant AND id = p_id AND attempt_count = p_attempt_count AND claim IS NULL AND ${HAS_FAILED}
      AND due_at IS NOT NULL;
    PERFORM ${requeue.name}(p_tenant, p_subscription, jsonb_build_array(jsonb_build_object('id', p_id, 'eventId', p_event_id)), 'all', p_now)
    FROM (
      SELECT attempt_count FROM delivery.delivery_log WHERE tenant = p_tenant AND id = p_id
      UNION ALL SELECT attempt_count FROM delivery.finished WHERE tenant = p_tenant AND id = p_id
    ) ended WHERE attempt_count = p_attempt_count;
  END $$`,
);

/** One page of a replay, with its progress, in one commit. It does nothing if the job is no longer at `p_from`. */
export const advanceReplay = routine(
  'delivery.advance_replay',
  `(p_place int[], p_id text, p_from text, p_to text, p_candidates jsonb, p_last boolean, p_now timestamptz)
  RETURNS void LANGUAGE plpgsql AS $$
  DECLARE job delivery.replays; added int;
  BEGIN
    -- The job first: waiting for it under the partition's lock would hold up every commit.
    UPDATE delivery.replays SET after_ref = p_to WHERE id = p_id AND status = 'running' AND after_ref = p_from
    RETURNING * INTO job;
    IF NOT FOUND THEN RETURN; END IF;
    ${lockPlace('p_place')};
    added := ${requeue.name}(job.tenant, job.subscription_id, p_candidates, job.scope, p_now);
    job.scanned := job.scanned + jsonb_array_length(p_candidates);
    UPDATE delivery.replays SET scanned = job.scanned, queued = queued + added,
      total = CASE WHEN p_last THEN job.scanned ELSE greatest(total, job.scanned) END,
      status = CASE WHEN p_last THEN 'completed' ELSE status END, finished_at = CASE WHEN p_last THEN p_now END
    WHERE id = p_id;
  END $$`,
);
