import { routine, type Statements } from '#postgres';
import { clock } from '#values';
import { lockPlace, type Place } from '../intake/partition-locks.js';
import { oldestTimelyId, recordResults, RESULT_COLUMNS } from './record-results.js';
import { INDEX_LOOKUPS_ONLY, ticketToLook } from './sql.js';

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
  ending: each(`'cancelled'::text`),
});

/** Claims the deliveries that nobody holds and ends them, as an owner would. A ticket tells the owner of each key that is freed. */
export const cancelRoutine = routine(
  'delivery.cancel',
  `(p_place int[], p_tenant text, p_ids text[], p_job text, p_now timestamptz, p_recent text) RETURNS json ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE token uuid := gen_random_uuid(); taken text[];
  BEGIN
    PERFORM FROM delivery.jobs WHERE id = p_job FOR UPDATE;
    ${lockPlace('p_place')};
    WITH claimed AS (
      UPDATE delivery.queue SET claim = token
      WHERE tenant = p_tenant AND id = ANY (p_ids) AND (claim IS NULL OR claim_until < p_now)
      RETURNING id, subscription_id, order_key IS NOT NULL AND due_at IS NOT NULL AS was_head
    ), ticketed AS (
      INSERT INTO delivery.outbox (message)
      SELECT ${ticketToLook('p_tenant', 'subscription_id')} FROM claimed WHERE was_head GROUP BY subscription_id
    )
    SELECT array_agg(id) INTO taken FROM claimed;
    IF taken IS NOT NULL THEN
      PERFORM ${recordResults.name}(${ENDINGS}, p_now, p_recent);
      UPDATE delivery.jobs SET deliveries = deliveries + cardinality(taken) WHERE id = p_job;
    END IF;
    RETURN json_build_object('count', coalesce(cardinality(taken), 0),
      'isAnyLeft', EXISTS (SELECT FROM delivery.queue WHERE tenant = p_tenant AND id = ANY (p_ids)));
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
