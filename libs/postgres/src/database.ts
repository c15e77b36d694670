import pg from 'pg';
import { DataSource, type MigrationInterface } from 'typeorm';
import type { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver.js';
import type { Log } from '#logging';
import { pause } from '#loops';
import { SetupError } from '#refusals';
import { isDatabaseAway } from './errors.js';
import { connectionProblem } from './inspect.js';
import type { Routine } from './routine.js';

/** One service's part of the database. */
export interface Schema {
  name: string;
  entities: (new () => object)[];
  migrations: (new () => MigrationInterface)[];
  routines: Routine[];
}

export const POOL_SIZE = 10;
const START_PATIENCE_MS = 30_000;

// A frozen process must not keep its locks: not in an open transaction, and not by leaving an answer unread.
const SESSION =
  'SET idle_in_transaction_session_timeout = 10000; SET tcp_user_timeout = 10000; SET jit = off';

export class Database {
  readonly #pool: pg.Pool;

  private constructor(readonly source: DataSource) {
    this.#pool = (source.driver as PostgresDriver).master as pg.Pool;
  }

  /** Connects, waiting a while for a server that is still starting. No timeout suits migrations. */
  static async connect(url: string, schema: Schema, log: Log, queryTimeoutMs = 20_000): Promise<Database> {
    const deadline = Date.now() + START_PATIENCE_MS;
    for (;;) {
      const source = new DataSource({
        type: 'postgres',
        driver: pg,
        url,
        schema: schema.name,
        entities: schema.entities,
        migrations: schema.migrations,
        applicationName: `hookyard-${schema.name}`,
        installExtensions: false,
        poolSize: POOL_SIZE,
        connectTimeoutMS: 4000,
        poolErrorHandler: (err: unknown) => log.debug({ err }, 'An idle database connection was lost'),
        extra: {
          keepAlive: true,
          keepAliveInitialDelayMillis: 10_000,
          idleTimeoutMillis: 60_000,
          query_timeout: queryTimeoutMs,
          onConnect: (client: pg.ClientBase) => client.query(SESSION),
        },
      });
      try {
        return new Database(await source.initialize());
      } catch (error) {
        const problem = connectionProblem(url, error);
        if (!isDatabaseAway(error) || Date.now() > deadline) throw problem;
        log.warn(`${problem.message} Trying again.`);
        await pause(2000);
      }
    }
  }

  /** Connects, and refuses to go on with tables older than this code. */
  static async open(url: string, schema: Schema, log: Log): Promise<Database> {
    const database = await Database.connect(url, schema, log);
    if (await database.#isCurrent(schema)) return database;
    await database.close();
    throw new SetupError(
      `The tables of ${schema.name} are missing or out of date. Run "hookyard migrate" first.`,
    );
  }

  async rows<Row extends object>(text: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.#pool.query<Row>(text, values)).rows;
  }

  /** The number of rows that the statement changed. */
  async change(text: string, values: unknown[] = []): Promise<number> {
    return (await this.#pool.query(text, values)).rowCount ?? 0;
  }

  async call<Answer>(routine: Routine, values: unknown[]): Promise<Answer> {
    const text = `SELECT ${routine.name}(${values.map((_, index) => `$${index + 1}`).join()}) AS answer`;
    const { rows } = await this.#pool.query<{ answer: Answer }>({ name: routine.name, text, values });
    return rows[0]!.answer;
  }

  async close(): Promise<void> {
    await this.source.destroy();
  }

  async #isCurrent({ name, migrations, routines }: Schema): Promise<boolean> {
    const missing = await this.rows(
      `SELECT WHERE to_regclass($1) IS NULL UNION ALL SELECT FROM unnest($2::text[]) r WHERE to_regproc(r) IS NULL`,
      [`${name}.migrations`, routines.map((routine) => routine.name)],
    );
    if (missing.length > 0) return false;
    const applied = await this.rows<{ name: string }>(`SELECT name FROM ${name}.migrations`);
    return migrations.every((migration) => applied.some((row) => row.name === migration.name));
  }
}
