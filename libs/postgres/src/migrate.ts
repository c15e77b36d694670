import type { Log } from '#logging';
import { SetupError } from '#refusals';
import { Database, type Schema } from './database.js';

/** Brings one service's tables and routines up to date. Runs that start together take turns. */
export async function migrateSchema(url: string, schema: Schema, log: Log): Promise<void> {
  const database = await Database.connect(url, schema, log, 0);
  const lock = database.source.createQueryRunner();
  try {
    await checkServer(database);
    await lock.query(`SELECT pg_advisory_lock(hashtext('hookyard migrate'))`);
    const existing = await database.rows('SELECT FROM pg_namespace WHERE nspname = $1', [schema.name]);
    if (existing.length === 0) await database.change(`CREATE SCHEMA ${schema.name}`);
    await database.source.runMigrations({ transaction: 'each' });
    for (const { create } of schema.routines) await database.change(create);
  } finally {
    await lock.release();
    await database.close();
  }
}

async function checkServer(database: Database): Promise<void> {
  const [server] = await database.rows<{ version: number; encoding: string }>(
    `SELECT current_setting('server_version_num')::int / 10000 AS version, getdatabaseencoding() AS encoding`,
  );
  if (server!.version < 15)
    throw new SetupError(`PostgreSQL ${server!.version} is too old. Use 15 or later.`);
  if (server!.encoding !== 'UTF8') {
    throw new SetupError(`The database is encoded as ${server!.encoding}. Create it with ENCODING 'UTF8'.`);
  }
}

/** The `down` of every migration. */
export function forwardOnly(): Promise<never> {
  return Promise.reject(new Error('Migrations only go forward. Restore a backup to go back.'));
}
