import { MigrationExecutor, type QueryRunner } from 'typeorm';
import type { Settings } from '#settings';
import type { Log } from '#telemetry';
import { Database } from './database.js';
import { DatabaseAwayError } from './errors.js';
import type { Schema } from './orm.js';
import { patiently } from './patience.js';

const LOCK = `hashtext('hookyard migrate')`;
const HOLDER = `
  SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND objid = ${LOCK}::oid
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

/**
 * Running services queue behind a migration that waits for a table, so it soon lets them by and tries again.
 * Autovacuum gives way only to someone who has waited a second. A frozen run loses its session, and its lock.
 */
const SESSION = `SET lock_timeout = '2s'; SET idle_session_timeout = '30s'`;

async function takeLock(runner: QueryRunner): Promise<void> {
  const { manager } = runner;
  const [lock] = await manager.query<{ taken: boolean }[]>(`SELECT pg_try_advisory_lock(${LOCK}) AS taken`);
  if (lock!.taken) return;
  const [holder] = await manager.query<{ pid: number }[]>(HOLDER);
  const remedy = holder
    ? ` If none is running, end its session: SELECT pg_terminate_backend(${holder.pid}).`
    : '';
  throw new DatabaseAwayError(`Another "hookyard migrate" holds the migration lock.${remedy}`);
}

/** All in the session that holds the lock, so that nothing goes on once the lock is lost. */
async function migrate(runner: QueryRunner, { name, routines }: Schema, log: Log): Promise<void> {
  await runner.query(SESSION);
  await takeLock(runner);
  const existing = await runner.manager.query<object[]>('SELECT FROM pg_namespace WHERE nspname = $1', [
    name,
  ]);
  if (existing.length === 0) await runner.query(`CREATE SCHEMA ${name}`);
  runner.data.progress = existing.length > 0 ? (text: string) => log.info(text) : undefined;
  const executor = new MigrationExecutor(runner.dataSource, runner);
  executor.transaction = 'each';
  await executor.executePendingMigrations();
  for (const { create } of routines) await runner.query(create);
  // Behind a pooler, the backend outlives the session.
  await runner.query(`SELECT pg_advisory_unlock(${LOCK}); RESET idle_session_timeout`);
}

/** Brings one service's tables and routines up to date. Runs that start together take turns. */
export async function migrateSchema(settings: Settings, schema: Schema, log: Log): Promise<void> {
  const database = await Database.connect(settings, schema, log);
  try {
    await patiently(settings, log, () => database.session((runner) => migrate(runner, schema, log)));
  } finally {
    await database.close();
  }
}

/** The `down` of every migration. */
export function forwardOnly(): Promise<never> {
  return Promise.reject(new Error('Migrations only go forward. Restore a backup to go back.'));
}

/** For a migration whose time grows with the tables. A new installation stays quiet. */
export function showProgress(runner: QueryRunner, text: string): void {
  (runner.data.progress as ((text: string) => void) | undefined)?.(`Migrating: ${text}`);
}
