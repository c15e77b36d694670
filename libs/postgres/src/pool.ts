import type { Log } from '#telemetry';
import { Connection } from './connection.js';
import { DatabaseAwayError, isReadOnly, NoAnswerError } from './errors.js';
import { Shares } from './shares.js';
import type { Timeouts } from './timeouts.js';

export const POOL_SIZE = 10;
const WAIT_MS = 5000;
const IDLE_MS = 60_000;

/**
 * A frozen process must not keep its locks by leaving an answer unread, and a statement ends when its
 * client is gone. Servers on Windows cannot check for that.
 */
const SESSION = `SET tcp_user_timeout = 10000; SET jit = off;
  DO $$ BEGIN SET client_connection_check_interval = 1000; EXCEPTION WHEN invalid_parameter_value THEN END $$`;
const READ_ONLY = `SELECT WHERE current_setting('transaction_read_only') = 'on'`;

/** Lends connections, and takes back only those that are known to be clean. */
export class Pool {
  readonly #shares = new Shares(POOL_SIZE, WAIT_MS);
  readonly #open = new Set<Connection>();
  /** Open ones that are not to be lent again. */
  readonly #suspect = new WeakSet<Connection>();
  /** The one that came back last is at the end. */
  #idle: { connection: Connection; since: number }[] = [];
  #isClosed = false;
  readonly #trimming = setInterval(() => this.#closeIdle(performance.now() - IDLE_MS), IDLE_MS / 4).unref();

  constructor(
    private readonly url: string,
    private readonly name: string,
    private readonly timeouts: Timeouts,
    private readonly log: Log,
  ) {}

  /** `kind` names work that gets stuck together. There must be a fixed number of kinds. */
  async using<Result>(kind: string, work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const waiting = this.#shares.take(kind);
    if (waiting) await waiting;
    let connection: Connection | undefined;
    try {
      connection = this.#idle.pop()?.connection ?? (await this.#connect());
      return await work(connection);
    } finally {
      this.#takeBack(kind, connection);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#idle = [];
    clearInterval(this.#trimming);
    await Promise.all([...this.#open].map((connection) => this.#discard(connection)));
  }

  async #connect(): Promise<Connection> {
    this.#assertOpen();
    const connection = await Connection.open(this.url, this.name);
    this.#open.add(connection);
    connection.once('failed', (error) => this.#noteFailure(connection, error));
    try {
      this.#assertOpen();
      await connection.limit(this.timeouts);
      await connection.query(SESSION);
      // It may serve a read, but would stay read-only after the server has become writable.
      if ((await connection.query(READ_ONLY)).rowCount) this.#suspect.add(connection);
      return connection;
    } catch (error) {
      await this.#discard(connection);
      throw error;
    }
  }

  #assertOpen(): void {
    if (this.#isClosed) throw new DatabaseAwayError('This process has closed its connections to PostgreSQL.');
  }

  #takeBack(kind: string, connection: Connection | undefined): void {
    if (connection && (!connection.isClean || this.#suspect.has(connection))) {
      // Its place is free only once its backend is gone.
      return void this.#discard(connection).then(() => this.#shares.giveBack(kind));
    }
    if (connection) this.#idle.push({ connection, since: performance.now() });
    this.#shares.giveBack(kind);
  }

  #noteFailure(failed: Connection, err: unknown): void {
    this.log.debug({ err }, 'Closed a database connection after an error');
    this.#open.delete(failed);
    this.#idle = this.#idle.filter(({ connection }) => connection !== failed);
    const isSilent = err instanceof NoAnswerError;
    if (!isSilent && !isReadOnly(err)) return;
    // The others lead to the same server. Each would fail one more request, and long work would wait for hours.
    this.#closeIdle(Infinity);
    for (const connection of this.#open) {
      if (isSilent) void this.#discard(connection);
      else this.#suspect.add(connection);
    }
  }

  #closeIdle(before: number): void {
    while (this.#idle[0] && this.#idle[0].since < before) void this.#discard(this.#idle.shift()!.connection);
  }

  #discard(connection: Connection): Promise<void> {
    this.#open.delete(connection);
    return connection.close();
  }
}
