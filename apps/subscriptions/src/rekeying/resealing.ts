import { UnopenableError, type Keyring } from '#directory';
import type { Database } from '#postgres';
import { SetupError } from '#values';
import { barrier } from './barrier.js';
import { ANSWERS, isBehind, SEALED_TABLES, type SealedRow, type SealedTable } from './sealed-tables.js';

const MOST_PASSES = 10;

function resealed(table: SealedTable, row: SealedRow): string {
  try {
    return table.resealed(row, row.dataKey!);
  } catch (error) {
    if (!(error instanceof UnopenableError)) throw error;
    const place = table === ANSWERS ? 'subscriptions.answers' : 'subscriptions.states or stream_events';
    throw new SetupError(
      `${error.message} Its row in ${place} is damaged: restore it from a dump, or delete its tenant.`,
    );
  }
}

/** Gives the number of rows that were behind, whether or not it got to change them. */
async function pass(database: Database, keyring: Keyring): Promise<number> {
  let found = 0;
  for (const table of SEALED_TABLES) {
    for await (const rows of table.pages(database, keyring)) {
      // A purged tenant's answers are never read again, and an old dump still has their key.
      const orphans = table === ANSWERS ? rows.filter(({ dataKey }) => !dataKey).map(({ key }) => key) : [];
      if (orphans.length > 0)
        await database.change('DELETE FROM subscriptions.answers WHERE key = ANY ($1)', [orphans]);
      const behind = rows.filter((row) => isBehind(table, row));
      if (behind.length === 0) continue;
      found += behind.length;
      await database.change(table.rewrite, [
        behind.map(({ key }) => key),
        behind.map(({ text }) => text),
        behind.map((row) => resealed(table, row)),
      ]);
    }
  }
  return found;
}

/**
 * Seals every stored value with its tenant's present data key. Commands and rebuilds go on, and may bring an old
 * value back, so it ends only with a pass that follows a barrier and finds nothing. Gives that barrier's position.
 */
export async function resealAll(database: Database, keyring: Keyring): Promise<bigint> {
  for (let passes = 0; passes < MOST_PASSES; passes++) {
    const position = await barrier(database);
    if ((await pass(database, keyring)) === 0) return position;
  }
  throw new SetupError(
    `Values under old data keys were still there after ${MOST_PASSES} passes. Look in pg_stat_activity for a session that holds their rows.`,
  );
}
