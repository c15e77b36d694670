import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Database } from '#postgres';
import { Chore } from '#runtime';
import { Log } from '#telemetry';
import { MINUTE } from '#values';

const ROWS_AT_ONCE = 5000;
const KEYS = { counters: 'name', answers: 'key' };

/** Removes counters and answers that have ended. Readers already ignore them, so this only frees space. */
@Injectable()
export class Expiry implements OnModuleDestroy {
  readonly #chore: Chore;

  constructor(database: Database, log: Log) {
    this.#chore = new Chore('Removing ended counters and answers', 10 * MINUTE, log, async (stopping) => {
      for (const [table, key] of Object.entries(KEYS)) {
        const purge = `DELETE FROM subscriptions.${table} WHERE ${key} IN (
          SELECT ${key} FROM subscriptions.${table} WHERE ends_at < now() LIMIT $1 FOR UPDATE SKIP LOCKED)`;
        let removed = ROWS_AT_ONCE;
        while (removed === ROWS_AT_ONCE && !stopping.aborted)
          removed = await database.change(purge, [ROWS_AT_ONCE]);
      }
    });
    this.#chore.start();
  }

  onModuleDestroy(): Promise<void> {
    return this.#chore.stop();
  }
}
