import { Injectable } from '@nestjs/common';
import { Database } from '#postgres';
import { Chores } from '#runtime';
import { clock, MINUTE } from '#values';

const ROWS_AT_ONCE = 5000;
const KEYS = { counters: 'name', answers: 'key' };

/** Removes counters and answers that have ended. Readers already ignore them, so this only frees space. */
@Injectable()
export class Expiry {
  constructor(database: Database, chores: Chores) {
    chores.add('Removing ended counters and answers', 10 * MINUTE, async (stopping) => {
      for (const [table, key] of Object.entries(KEYS)) {
        const purge = `DELETE FROM subscriptions.${table} WHERE ${key} IN (
          SELECT ${key} FROM subscriptions.${table} WHERE ends_at < $2 LIMIT $1 FOR UPDATE SKIP LOCKED)`;
        let removed = ROWS_AT_ONCE;
        while (removed === ROWS_AT_ONCE && !stopping.aborted)
          removed = await database.change(purge, [ROWS_AT_ONCE, clock.date()]);
      }
    });
  }
}
