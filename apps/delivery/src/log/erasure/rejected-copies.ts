import type { ErasureChoice } from '#contracts';
import type { Statements } from '#postgres';
import { NOBODY } from '../../intake/erased.js';
import type { JobRow } from '../../recovery/jobs/job.js';
import { attributesOf, storable } from '../rejections/rejection.js';

const ROWS_AT_ONCE = 200;

/** Only rows that an earlier release stored have an id that their `event_id` does not show. */
const pageOf = (whose: string): string => `
  SELECT id, key, event_id, CASE WHEN $4 AND event_id IS NULL THEN value END AS value FROM delivery.rejections
  WHERE ${whose} AND id > $2 AND at <= $3 ORDER BY id LIMIT ${ROWS_AT_ONCE}`;

const REMOVE = `
  WITH gone AS (DELETE FROM delivery.rejections WHERE id = ANY ($1) RETURNING 1)
  UPDATE delivery.jobs SET rejections = rejections + (SELECT count(*) FROM gone) WHERE id = $2`;

interface Row {
  id: string;
  key: string | null;
  event_id: string | null;
  value: Buffer | null;
}

/** Deletes the rejected records that name the key or one of the ids, and the tenant or, for `NOBODY`, none. */
export async function* eraseRejections(
  database: Statements,
  job: JobRow<ErasureChoice>,
  tenant: string,
): AsyncGenerator<void> {
  const { key, eventIds = [] } = job.choice;
  const ids = new Set(eventIds.map((id) => storable(id)));
  const isChosen = (row: Row): boolean =>
    key === undefined
      ? ids.has(row.event_id ?? (row.value && storable(attributesOf(row.value).id)))
      : row.key === storable(key);
  const query = pageOf(tenant === NOBODY ? `tenant IS NULL AND $1 = ''` : 'tenant = $1');
  for (let after = ''; ; yield) {
    const page = await database.rows<Row>(query, [tenant, after, job.settled_at, key === undefined]);
    const chosen = page.filter(isChosen).map(({ id }) => id);
    if (chosen.length > 0) await database.change(REMOVE, [chosen, job.id]);
    if (page.length < ROWS_AT_ONCE) return;
    after = page.at(-1)!.id;
  }
}
