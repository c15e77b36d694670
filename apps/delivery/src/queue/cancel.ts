import { routine, type Statements } from '#postgres';
import { clock } from '#values';
import { lockPlace, type Place } from '../intake/partition-locks.js';
import { hasFinished } from '../log-tables.js';
import { oldestTimelyId, recordResults, RESULT_COLUMNS } from './record-results.js';
import { cancellation, INDEX_LOOKUPS_ONLY, ticketToLook } from './sql.js';

/** Every commit of the partition waits while these are changed. */
export const DELIVERIES_AT_ONCE = 250;

export interface Cancelled {
  count: number;
  /** Whether some were being sent, and so are still in the queue. */
  isAnyLeft: boolean;
}

const each = (value: string): string => `array_fill(${value}, ARRAY[cardinality(taken)])`;
const ENDINGS = RESULT_COLUMNS.only({
  tenant: each('p_tenant'),
  id: 'taken',
  token: each('token::text'),
  ending: each('p_ending'),
});

/**
 * Claims the deliveries that nobody holds and ends them, as an owner would. A ticket tells the owner of each key that is
 * freed. Gives their ids. The caller holds the lock.
 */
export const endUnsent = routine(
  'delivery.end_unsent',
  `(p_tenant text, p_ids text[], p_ending text, p_now timestamptz, p_recent text) RETURNS text[] ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE token uuid := gen_random_uuid(); taken text[];
  BEGIN
    WITH claimed AS (
      UPDATE delivery.queue SET claim = token
      WHERE tenant = p_tenant AND id = ANY (p_ids) AND (claim IS NULL OR claim_until < p_now)
      RETURNING id, subscription_id, order_key IS NOT NULL AND due_at IS NOT NULL AS was_head
    ), ticketed AS (
      INSERT INTO delivery.outbox (message)
      SELECT ${ticketToLook('p_tenant', 'subscription_id')} FROM claimed WHERE was_head GROUP BY subscription_id
    )
    SELECT array_agg(id) INTO taken FROM claimed;
    IF taken IS NOT NULL THEN PERFORM ${recordResults.name}(${ENDINGS}, p_now, p_recent); END IF;
    RETURN taken;
  END $$`,
);

export const cancelRoutine = routine(
  'delivery.cancel',
  `(p_place int[], p_tenant text, p_ids text[], p_job text, p_now timestamptz, p_recent text) RETURNS json ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE taken text[];
  BEGIN
    PERFORM FROM delivery.jobs WHERE id = p_job FOR UPDATE;
    ${lockPlace('p_place')};
    taken := ${endUnsent.name}(p_tenant, p_ids, 'cancelled', p_now, p_recent);
    IF taken IS NOT NULL THEN
      UPDATE delivery.jobs SET deliveries = deliveries + cardinality(taken) WHERE id = p_job;
      INSERT INTO delivery.outbox (message) VALUES (${cancellation('cancelled', 'taken')});
    END IF;
    RETURN json_build_object('count', coalesce(cardinality(taken), 0),
      'isAnyLeft', EXISTS (SELECT FROM delivery.queue WHERE tenant = p_tenant AND id = ANY (p_ids)));
  END $$`,
);

/**
 * Cancels those of these deliveries whose cancellation a restore has lost. Their claims are from before the restore. One
 * whose event has yet to be read again stays in `withdrawn` until then. The caller holds the locks.
 */
export const cancelAgain = routine(
  'delivery.cancel_again',
  `(p_ids text[], p_now timestamptz, p_recent text) RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE lost record;
  BEGIN
    FOR lost IN SELECT tenant, at, array_agg(id) AS ids FROM delivery.withdrawn WHERE is_cancelled AND id = ANY (p_ids) GROUP BY 1, 2 LOOP
      DELETE FROM delivery.withdrawn w WHERE tenant = lost.tenant AND id = ANY (lost.ids)
        AND (${hasFinished('w.tenant', 'w.id')} OR EXISTS (SELECT FROM delivery.queue q WHERE q.tenant = w.tenant AND q.id = w.id OFFSET 0));
      DELETE FROM delivery.owed WHERE tenant = lost.tenant AND id = ANY (lost.ids) AND (is_skipped OR at <= lost.at);
      WITH freed AS (
        UPDATE delivery.queue SET claim = NULL
        WHERE tenant = lost.tenant AND id = ANY (lost.ids) AND (requeued IS NOT TRUE OR queued_at <= lost.at) RETURNING id
      )
      SELECT array_agg(id) INTO lost.ids FROM freed;
      PERFORM ${endUnsent.name}(lost.tenant, lost.ids, 'cancelled', p_now, p_recent);
    END LOOP;
  END $$`,
);

export interface Deliveries {
  place: Place;
  tenant: string;
  ids: string[];
}

/** They count towards the job, if one is given. */
export function cancel(
  database: Statements,
  { place, tenant, ids }: Deliveries,
  job?: string,
): Promise<Cancelled> {
  const now = clock.date();
  return database.call(cancelRoutine, [place, tenant, ids, job, now, oldestTimelyId(now.getTime())]);
}
