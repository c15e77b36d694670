import type { Statements } from './database.js';
import { epochMs, time } from './times.js';

/**
 * Names this run of the server, and this copy of the schema's tables. A restart, a failover and a restore each change
 * it, and only through one of those can the database have lost what it once held.
 */
export function serverMark(schema: string): string {
  return `concat(extract(epoch FROM pg_postmaster_start_time()), ' ', pg_relation_filepath('${schema}.clock'))`;
}

export interface ServerTime {
  time: number;
  /** The latest that any process of the service has gone by. */
  latest: number;
}

/** Reads the server's clock, and leaves word of the time that this process has `reached`. */
export async function serverTime(database: Statements, schema: string, reached: number): Promise<ServerTime> {
  const [row] = await database.rows<ServerTime>(
    `UPDATE ${schema}.clock SET latest = CASE WHEN latest > now() + interval '1 day' THEN ${time('$1')} ELSE greatest(latest, ${time('$1')}) END
     RETURNING ${epochMs('clock_timestamp()')}::float8 AS time, ${epochMs('latest')}::float8 AS latest`,
    [reached],
  );
  return row!;
}
