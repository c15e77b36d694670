import type { Statements } from '#postgres';
import { DAY, HOUR } from '#values';
import { addUsage } from '../../queue/usage.js';

/** Rows older than any window that shows them this finely are merged into the start of their hour or day. */
const FOLDS = [
  { unit: 'hour', afterMs: 2 * HOUR },
  { unit: 'day', afterMs: 2 * DAY },
];
const KEPT_MS = 31 * DAY;
const BATCH = 20_000;

const FOLD_USAGE = `
  WITH apart AS (DELETE FROM delivery.usage WHERE session <> 0 AND day BETWEEN $1::date - 90 AND $1::date RETURNING *)
  ${addUsage('SELECT day, 0, tenant, sum(events), sum(deliveries), sum(attempts), sum(bytes) FROM apart GROUP BY day, tenant')}`;

/** Keeps a subscription's stats to a few hundred rows, and a tenant's usage to one for each past day. */
export async function foldStats(database: Statements, now: number): Promise<void> {
  for (const { unit, afterMs } of FOLDS) {
    const start = `date_trunc('${unit}', at, 'UTC')`;
    const fold = `
      WITH fine AS (
        DELETE FROM delivery.stats WHERE ctid = ANY (ARRAY(SELECT ctid FROM delivery.stats WHERE at < $1 AND at <> ${start} LIMIT ${BATCH}))
        RETURNING *
      )
      INSERT INTO delivery.stats AS s (tenant, subscription_id, at, band, duration_ms, succeeded, failed, dead)
      SELECT tenant, subscription_id, ${start}, band, sum(duration_ms), sum(succeeded), sum(failed), sum(dead) FROM fine GROUP BY 1, 2, 3, 4
      ON CONFLICT (tenant, subscription_id, at, band) DO UPDATE SET duration_ms = s.duration_ms + excluded.duration_ms,
        succeeded = s.succeeded + excluded.succeeded, failed = s.failed + excluded.failed, dead = s.dead + excluded.dead`;
    while ((await database.change(fold, [new Date(now - afterMs)])) > 0);
  }
  await database.change(FOLD_USAGE, [new Date(now - 2 * DAY).toISOString().slice(0, 10)]);
  for (const table of ['stats', 'totals'])
    await database.change(`DELETE FROM delivery.${table} WHERE at < $1`, [new Date(now - KEPT_MS)]);
}
