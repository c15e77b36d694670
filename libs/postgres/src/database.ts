import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { required, type Settings } from '#settings';
import type { Log } from '#telemetry';
import { SetupError } from '#values';
import type { Connection } from './connection.js';
import { databaseProblem } from './errors.js';
import { inspectServer } from './inspect.js';
import { openOrm, runnerOn, type Schema } from './orm.js';
import { patiently } from './patience.js';
import { Pool } from './pool.js';
import type { Routine } from './routine.js';
import { kindOf } from './shares.js';
import { forLongWork, timeoutsOf, type Timeouts } from './timeouts.js';

/** In times HOOKYARD_DATABASE_TIMEOUT. */
const START_PATIENCE = 2;

type Work<Result> = (connection: Connection) => Promise<Result>;

/** Runs statements that each commit by themselves. After an outage's error, one may or may not have taken effect. */
export class Statements {
  constructor(private readonly lend: <Result>(kind: string, work: Work<Result>) => Promise<Result>) {}

  async rows<Row extends object>(text: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.lend(kindOf(text), (connection) => connection.query<Row>(text, values))).rows;
  }

  /** The number of rows that the statement changed. */
  async change(text: string, values: unknown[] = []): Promise<number> {
    return (await this.lend(kindOf(text), (connection) => connection.query(text, values))).rowCount ?? 0;
  }

  async call<Answer>({ name }: Routine, values: unknown[]): Promise<Answer> {
    const text = `SELECT ${name}(${values.map((_, index) => `$${index + 1}`).join()}) AS answer`;
    const { rows } = await this.lend(name, (connection) =>
      connection.query<{ answer: Answer }>({ name, text, values }),
    );
    return rows[0]!.answer;
  }
}

export class Database extends Statements {
  private constructor(
    private readonly pool: Pool,
    private readonly source: DataSource,
    private readonly timeouts: Timeouts,
  ) {
    super((kind, work) => pool.using(kind, work));
  }

  /** Connects, waiting a while for a server that is still starting. */
  static connect(settings: Settings, schema: Schema, log: Log): Promise<Database> {
    const url = required(settings, 'databaseUrl');
    const timeouts = timeoutsOf(settings.databaseTimeout);
    const attempt = async (): Promise<Database> => {
      await inspectServer(url);
      const pool = new Pool(url, `hookyard-${schema.name}`, timeouts, log);
      try {
        return new Database(pool, await openOrm(pool, schema), timeouts);
      } catch (error) {
        await pool.close();
        throw databaseProblem(url, error);
      }
    };
    return patiently(settings, log, attempt, START_PATIENCE);
  }

  /** Connects, and refuses to go on with tables older than this code, or if the caller's own `check` throws. */
  static async open(
    settings: Settings,
    schema: Schema,
    log: Log,
    check?: (database: Database) => Promise<unknown>,
  ): Promise<Database> {
    const database = await Database.connect(settings, schema, log);
    const attempt = async (): Promise<void> => {
      if (await database.#isCurrent(schema)) return void (await check?.(database));
      throw new SetupError(
        `The tables of ${schema.name} are missing or out of date. Run "hookyard migrate" first.`,
      );
    };
    try {
      await patiently(settings, log, attempt, START_PATIENCE);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** Reads entities outside a transaction. */
  get manager(): EntityManager {
    return this.source.manager;
  }

  /** For statements whose work grows with the tables. The signal ends the one that is running. */
  longRunning(signal?: AbortSignal): Statements {
    return new Statements((kind, work) => this.#lendLong(kind, work, signal));
  }

  /** Commits all of the work or none. `kind` names the transactions that share one part of the pool. */
  transaction<Result>(kind: string, work: (manager: EntityManager) => Promise<Result>): Promise<Result> {
    return this.pool.using(kind, (connection) => runnerOn(this.source, connection).manager.transaction(work));
  }

  /** A transaction whose statements grow with the tables. */
  longTransaction<Result>(kind: string, work: (manager: EntityManager) => Promise<Result>): Promise<Result> {
    return this.#lendLong(kind, (connection) => runnerOn(this.source, connection).manager.transaction(work));
  }

  /** A session for long work. It ends with the work, and takes its settings and locks with it. */
  session<Result>(work: (runner: QueryRunner) => Promise<Result>): Promise<Result> {
    return this.#lendLong('a session', (connection) =>
      work(runnerOn(this.source, connection)).finally(() => connection.close()),
    );
  }

  onApplicationShutdown(): Promise<void> {
    return this.close();
  }

  async close(): Promise<void> {
    await this.source.destroy();
  }

  #lendLong<Result>(kind: string, work: Work<Result>, signal?: AbortSignal): Promise<Result> {
    return this.pool.using(kind, async (connection) => {
      signal?.throwIfAborted();
      const end = (): void => void connection.close();
      signal?.addEventListener('abort', end);
      try {
        await connection.limit(forLongWork(this.timeouts));
        return await work(connection);
      } finally {
        signal?.removeEventListener('abort', end);
        // If this fails the connection is closed, and the work's outcome stands.
        await connection.limit(this.timeouts).catch(() => undefined);
      }
    });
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
