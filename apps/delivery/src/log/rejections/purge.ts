import type { Statements } from '#postgres';
import { clock, firstIdAt } from '#values';
import { erasedHash, eraseUnasked, NOBODY, rememberErased } from '../../intake/erased.js';

const BATCH = 1000;

/**
 * Removes the rejected events from before a time: all, or those that name one tenant. The bound lets it
 * end while a producer goes on publishing for a tenant that was deleted.
 */
export async function purgeRejections(database: Statements, before: Date, tenant?: string): Promise<void> {
  const statement = `DELETE FROM delivery.rejections WHERE id IN (
    SELECT id FROM delivery.rejections WHERE id < $1 AND ($2::text IS NULL OR tenant = $2) ORDER BY id LIMIT ${BATCH})`;
  const values = [`rej_${firstIdAt(before.getTime())}`, tenant];
  while ((await database.change(statement, values)) === BATCH);
}

/** Their ids are remembered as erased, which is how their records are known on the topic. */
export async function eraseRejected(database: Statements, ids: string[]): Promise<void> {
  const rows = `SELECT $1::text, ${erasedHash('id', '$1', 'id')}, 'infinity', NULL FROM unnest($2::text[]) id`;
  await database.change(`WITH ${rememberErased(rows, '$3::timestamptz')} SELECT`, [
    NOBODY,
    [...new Set(ids)],
    clock.date(),
  ]);
  await eraseUnasked(database, NOBODY, []);
  await database.change('DELETE FROM delivery.rejections WHERE id = ANY ($1)', [ids]);
}
