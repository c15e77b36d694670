import type { Database } from '#postgres';
import { takeTurn } from '../event-store/unit-of-work.js';
import { SEALING_ANSWERS } from '../limits/answers.api.js';

/**
 * Waits for all that may be sealing or copying a sealed value. Gives the position of the last event: every
 * event up to it is committed, and whoever seals from now on has seen them.
 */
export function barrier(database: Database): Promise<bigint> {
  return database.transaction('rekeying', async (manager) => {
    await takeTurn(manager, undefined);
    await manager.query(`SELECT pg_advisory_xact_lock(${SEALING_ANSWERS})`);
    const [last] = await manager.query<{ position: string }[]>(
      'SELECT coalesce(max(position), 0) AS position FROM subscriptions.stream_events',
    );
    return BigInt(last!.position);
  });
}
