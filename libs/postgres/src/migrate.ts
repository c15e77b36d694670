import type { Log } from '#logging';
import { Database, type Schema } from './database.js';
import { inspectServer } from './inspect.js';

/** Brings one service's tables and routines up to date. Runs that start together take turns. */
export async function migrateSchema(url: string, schema: Schema, log: Log): Promise<void> {
  const database = await Database.connect(url, schema, log, 0);
  const lock = database.source.createQueryRunner();
  try {
    await inspectServer(url);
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

/** The `down` of every migration. */
export function forwardOnly(): Promise<never> {
  return Promise.reject(new Error('Migrations only go forward. Restore a backup to go back.'));
}
