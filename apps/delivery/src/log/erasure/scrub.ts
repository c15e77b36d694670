import { routine, type Statements } from '#postgres';
import { lockPlace } from '../../intake/partition-locks.js';
import { DELIVERIES_AT_ONCE, type Deliveries } from '../../queue/cancel.js';
import { INDEX_LOOKUPS_ONLY } from '../../queue/sql.js';

/** Any other error may quote the payload: a script's message, or where a redirect led. */
const safe = (error: string, status: string): string => `CASE WHEN ${status} >= 400 THEN ${error} END`;
const isUnsafe = (error: string, status: string): string =>
  `${error} IS DISTINCT FROM ${safe(error, status)}`;
const SAFE_LAST_ERROR = `last_error = ${safe('last_error', 'last_status_code')}`;
const HAS_UNSAFE_LAST_ERROR = isUnsafe('last_error', 'last_status_code');
const CHOSEN = 'tenant = p_tenant AND id = ANY (p_ids)';
const hasText = (sentAt: string, unsafe: string): string =>
  `(p_times IS NULL OR ${sentAt} = ANY (p_times)) AND (response_body IS NOT NULL OR details IS NOT NULL OR ${unsafe})`;

/** Removes what the log keeps of requests and replies: all of these deliveries', or those made at these times. */
export const scrubRoutine = routine(
  'delivery.scrub',
  `(p_place int[], p_tenant text, p_ids text[], p_times timestamptz[]) RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  BEGIN
    ${lockPlace('p_place')};
    UPDATE delivery.attempts SET response_body = NULL, details = NULL, error = ${safe('error', 'status_code')}
    WHERE delivery_id = ANY (p_ids) AND ${hasText('at', isUnsafe('error', 'status_code'))};
    UPDATE delivery.delivery_log SET response_body = NULL, details = NULL, ${SAFE_LAST_ERROR}
    WHERE ${CHOSEN} AND (${hasText('sent_at', 'false')} OR ${HAS_UNSAFE_LAST_ERROR});
    UPDATE delivery.queue SET ${SAFE_LAST_ERROR} WHERE ${CHOSEN} AND ${HAS_UNSAFE_LAST_ERROR};
  END $$`,
);

const BATCHES = `
  WITH sent AS (
    SELECT at FROM delivery.attempts WHERE delivery_id = ANY ($2)
    UNION SELECT sent_at FROM delivery.delivery_log WHERE tenant = $1 AND id = ANY ($2)
  )
  SELECT alias, id, ARRAY(TABLE sent) AS times FROM delivery.aliases WHERE at = ANY (ARRAY(TABLE sent)) AND members && $2`;

/** A batch's request and reply are logged with its other deliveries too, so those attempts of theirs lose them as well. */
export async function* scrub(database: Statements, { place, tenant, ids }: Deliveries): AsyncGenerator<void> {
  await database.call(scrubRoutine, [place, tenant, ids, null]);
  yield;
  type Batch = { alias: string; id: string; times: Date[] };
  for (const { alias, id, times } of await database.rows<Batch>(BATCHES, [tenant, ids])) {
    const query = 'SELECT members FROM delivery.aliases WHERE alias = $1 AND id = $2';
    const [{ members } = { members: [] }] = await database.rows<{ members: string[] }>(query, [alias, id]);
    for (; members.length > 0; yield)
      await database.call(scrubRoutine, [place, tenant, members.splice(0, DELIVERIES_AT_ONCE), times]);
  }
}
