import type { Statements } from '#postgres';
import { firstIdAt } from '#values';
import { erasedHash, eraseUnasked, NOBODY } from '../../intake/erased.js';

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
  await database.change(
    `INSERT INTO delivery.erased (until, tenant, hash) SELECT 'infinity', $1::text, ${erasedHash('id', '$1', 'id')} FROM unnest($2::text[]) id
     ON CONFLICT DO NOTHING`,
    [NOBODY, ids],
  );
  await eraseUnasked(database, NOBODY, []);
  await database.change('DELETE FROM delivery.rejections WHERE id = ANY ($1)', [ids]);
}
