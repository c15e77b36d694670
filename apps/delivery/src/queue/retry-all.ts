import { routine } from '#postgres';
import { lockPlace } from '../intake/partition-locks.js';
import { INDEX_LOOKUPS_ONLY } from './sql.js';

/**
 * Makes a page of a job's failed deliveries due, whatever their receiver asked for. One that has been tried since the
 * job began is left alone, so a job that is done twice acts once. Those in `p_aged` begin their age anew.
 */
export const retryPage = routine(
  'delivery.retry_page',
  `(p_place int[], p_job text, p_ids text[], p_aged text[], p_now timestamptz) RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE job delivery.jobs; woken int;
  BEGIN
    SELECT * INTO job FROM delivery.jobs WHERE id = p_job FOR UPDATE;
    ${lockPlace('p_place')};
    UPDATE delivery.queue SET due_at = p_now
    WHERE tenant = job.tenant AND id = ANY (p_ids) AND (due_at > p_now) IS TRUE AND claim IS NULL AND updated_at <= job.created_at;
    GET DIAGNOSTICS woken = ROW_COUNT;
    UPDATE delivery.jobs SET deliveries = deliveries + woken WHERE id = p_job AND kind = 'retry';
    UPDATE delivery.queue SET queued_at = p_now, due_at = CASE WHEN due_at IS NOT NULL THEN p_now END
    WHERE tenant = job.tenant AND id = ANY (p_aged) AND claim IS NULL;
    UPDATE delivery.health SET paced_until = p_now
    WHERE subscription_id = job.subscription_id AND paced_until > p_now AND paced_at <= job.created_at;
  END $$`,
);
