import type { Statements } from '#postgres';
import { DAY, HOUR } from '#values';

/** Rows older than any window that shows them this finely are merged into the start of their hour or day. */
const FOLDS = [
  { unit: 'hour', afterMs: 2 * HOUR },
  { unit: 'day', afterMs: 2 * DAY },
];
const KEPT_MS = 31 * DAY;
const BATCH = 20_000;

/** Keeps a subscription's stats to a few hundred rows. */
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
  for (const table of ['stats', 'totals'])
    await database.change(`DELETE FROM delivery.${table} WHERE at < $1`, [new Date(now - KEPT_MS)]);
}
