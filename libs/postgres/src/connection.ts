import { EventEmitter } from 'node:events';
import pg from 'pg';
import { NoAnswerError } from './errors.js';
import { GRACE_MS, setTimeouts, type Timeouts } from './timeouts.js';

/** What the driver and our statements count on. A database or a role may have been given other defaults. */
const FORMATS = `SET DateStyle = 'ISO, MDY'; SET IntervalStyle = postgres; SET TimeZone = 'UTC'; SET bytea_output = hex;
  SET extra_float_digits = 3; SET standard_conforming_strings = on; SET default_transaction_isolation = 'read committed'`;

const CONNECT_MS = 4000;
const GOODBYE_MS = 1000;

/**
 * One session. Its first error of any kind ends it, and the server then rolls back whatever was open. So
 * nothing ever runs in a transaction whose state is in doubt, and no COMMIT succeeds after a statement
 * that failed, even if a caller swallowed that. It follows that savepoints cannot be used to recover.
 */
export class Connection extends EventEmitter<{ failed: [error: unknown] }> {
  readonly #client: pg.Client;
  #patienceMs = CONNECT_MS;
  #running = 0;
  #failure: Error | undefined;
  #closed: Promise<void> | undefined;

  private constructor(url: string, name: string) {
    super();
    this.#client = new pg.Client({
      connectionString: url,
      application_name: name,
      connectionTimeoutMillis: CONNECT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    });
    this.#client.on('error', (error) => this.#fail(error));
  }

  /** It sets nothing on the server. Until `limit` is called, it waits only briefly for each answer. */
  static async open(url: string, name: string): Promise<Connection> {
    const connection = new Connection(url, name);
    try {
      await connection.#client.connect();
      return connection;
    } catch (error) {
      void connection.close();
      throw error;
    }
  }

  /** Whether it is known to be in no statement and no transaction, so that other work may have it. */
  get isClean(): boolean {
    return !this.#failure && this.#running === 0 && this.#client.getTransactionStatus() === 'I';
  }

  /** The process that answered the login. A pooler makes this number up. */
  get announcedPid(): number {
    return (this.#client as pg.Client & { processID: number }).processID;
  }

  /** Sets the server's time-outs and formats, and our time-out above them. */
  async limit(timeouts: Timeouts): Promise<void> {
    await this.query(`${setTimeouts(timeouts, 'SESSION')}; ${FORMATS}`);
    this.#patienceMs = timeouts.statementMs + GRACE_MS;
  }

  async query<Row extends object>(
    statement: string | pg.QueryConfig,
    values?: unknown[],
  ): Promise<pg.QueryResult<Row>> {
    if (this.#failure) throw this.#failure;
    // pg's own query_timeout only stops listening: the statement and its transaction would live on.
    const deadline = setTimeout(this.#giveUp, this.#patienceMs);
    this.#running++;
    try {
      const result = await this.#client.query<Row>(statement, values);
      // A COMMIT that was queued behind a failing statement is answered with ROLLBACK, and no error.
      if (!this.#failure) return result;
    } catch (error) {
      this.#fail(error as Error);
    } finally {
      this.#running--;
      clearTimeout(deadline);
    }
    throw this.#failure as unknown as Error;
  }

  /** Resolves once the server has let go, or the socket is destroyed. It never rejects. */
  close(): Promise<void> {
    this.#failure ??= new Error('Connection terminated by Hookyard');
    return (this.#closed ??= this.#end());
  }

  readonly #giveUp = (): void =>
    this.#fail(new NoAnswerError(`No answer came within ${this.#patienceMs / 1000} s`));

  #fail(error: Error): void {
    if (this.#failure) return;
    this.#failure = error;
    void this.close();
    this.emit('failed', error);
  }

  async #end(): Promise<void> {
    const timer = setTimeout(() => this.#client.connection.stream.destroy(), GOODBYE_MS).unref();
    await this.#client.end();
    clearTimeout(timer);
  }
}
