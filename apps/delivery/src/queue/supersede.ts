import { routine } from '#postgres';
import type { Arrival } from '../intake/arrivals.js';
import { eventWithRef, refIn } from '../log-tables.js';
import { endUnsent } from './cancel.js';
import type { Result } from './record-results.js';
import { INDEX_LOOKUPS_ONLY, inLineOf } from './sql.js';

/** One key's deliveries to a subscription that coalesces. */
export type Line = [tenant: string, subscription: string, key: string];

/** Lines are short, since this runs whenever one grows. Those from before `coalesce` was set are worked off from their start. */
const LOOKED_AT = 250;

const rowsAt = (end: 'ASC' | 'DESC'): string =>
  `(SELECT id, seq, requeued FROM delivery.queue q WHERE ${inLineOf('line.subscription', 'line.key')} ORDER BY seq ${end} LIMIT ${LOOKED_AT})`;

/** Ends each waiting delivery that has a later one of its type in its line. What a user has had queued again stays. The caller holds the locks. */
export const supersede = routine(
  'delivery.supersede',
  `(p_lines jsonb, p_now timestamptz, p_recent text) RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE line record;
  BEGIN
    FOR line IN SELECT DISTINCT l ->> 0 AS tenant, (l ->> 1) COLLATE "C" AS subscription, (l ->> 2) COLLATE "C" AS key FROM jsonb_array_elements(p_lines) l LOOP
      PERFORM ${endUnsent.name}(line.tenant, ARRAY(
        SELECT id FROM (
          SELECT d.*, row_number() OVER (PARTITION BY lower(e.type), e.child ORDER BY seq DESC) AS place
          FROM (${rowsAt('ASC')} UNION ${rowsAt('DESC')}) d, LATERAL (${eventWithRef('type, child', 'line.tenant', refIn('d.id'))}) e
        ) ranked WHERE place > 1 AND requeued IS NOT TRUE
      ), 'superseded', p_now, p_recent);
    END LOOP;
  END $$`,
);

/** The lines that a commit adds to, or leaves a failed delivery in. */
export function linesOf(arrivals: Arrival[], results: Result[]): Line[] {
  const lines = results.flatMap(({ line }) => (line ? [line] : []));
  for (const { event, owed } of arrivals)
    for (const { coalesces, subscription } of owed)
      if (coalesces && event.key !== undefined) lines.push([event.tenant, subscription, event.key]);
  return lines;
}
