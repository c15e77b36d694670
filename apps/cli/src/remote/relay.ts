import pg from 'pg';
import { HookyardError, OUTBOX_SQL, type Hookyard } from '#client';
import { pause, SECOND, SetupError } from '#values';
import type { Session } from './session.js';

interface RelayOptions {
  from: string;
  retryRefused?: true;
}

interface Row {
  position: string;
  event: string;
}

const MOST = { events: 1000, bytes: 4 * 1024 * 1024 };
/** It looks often just after it has found something. A notification would make the producers' commits take turns. */
const REST_MS = { least: 5, most: 200, afterFailure: SECOND };

/** One relay works at a time. One that is frozen loses its connection, and with it the turn. */
const BEGIN = `
  BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '2min';
  SELECT pg_try_advisory_xact_lock('hookyard_outbox'::regclass::oid::int, 0) AS is_ours`;

/** Whatever is there has been committed. No position is remembered, so none can be passed over. */
const NEXT = `
  SELECT position, event FROM (
    SELECT position, event, sum(octet_length(event)) OVER (ORDER BY position ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
    FROM hookyard_outbox WHERE refusal IS NULL ORDER BY position LIMIT ${MOST.events}
  ) rows WHERE coalesce(before, 0) < ${MOST.bytes} ORDER BY position`;

/** No row can be to blame for these. */
function isFatal(error: unknown): boolean {
  return error instanceof HookyardError && (error.status === 401 || error.code === 'permission_missing');
}

function isRowsFault({ status, code }: HookyardError): boolean {
  return (
    [400, 403, 404, 409, 413].includes(status) &&
    code !== 'unexpected_answer' &&
    code !== 'permission_missing'
  );
}

class Relay {
  constructor(
    private readonly client: Hookyard,
    /** If the key is a tenant's. */
    private readonly tenant: string | undefined,
    private readonly database: pg.Client,
    private readonly signal: AbortSignal,
  ) {}

  /** Gives how many rows it found. A crash before the commit has them sent again, and their ids make that harmless. */
  async step(): Promise<number> {
    const [, , turn] = (await this.database.query(BEGIN)) as unknown as pg.QueryResult<{
      is_ours: boolean;
    }>[];
    const rows = turn!.rows[0]!.is_ours ? (await this.database.query<Row>(NEXT)).rows : [];
    try {
      if (rows.length > 0) await this.#move(rows);
    } finally {
      await this.database.query('COMMIT');
    }
    return rows.length;
  }

  /** A request is taken whole or not at all, so halving finds the row that is refused. */
  async #move(rows: Row[]): Promise<void> {
    try {
      await this.#publish(rows);
      await this.database.query('DELETE FROM hookyard_outbox WHERE position = ANY ($1)', [
        rows.map(({ position }) => position),
      ]);
    } catch (error) {
      if (!(error instanceof HookyardError) || !isRowsFault(error)) throw error;
      if (rows.length === 1) return this.#setAside(rows[0]!, error);
      await this.#move(rows.slice(0, rows.length >> 1));
      await this.#move(rows.slice(rows.length >> 1));
    }
  }

  #publish(rows: Row[]): Promise<unknown> {
    const { client, tenant, signal } = this;
    const texts = rows.map(({ event }) => event);
    const parts = {
      body: Buffer.from(texts.length === 1 ? texts[0]! : `[${texts.join()}]`),
      idempotencyKey: null,
      signal,
    };
    return tenant
      ? client.call('publishEvents', { tenant }, parts)
      : client.call('publishToAudiences', {}, parts);
  }

  async #setAside({ position }: Row, { code, message }: HookyardError): Promise<void> {
    await this.database.query('UPDATE hookyard_outbox SET refusal = $2 WHERE position = $1', [
      position,
      message,
    ]);
    // The message may quote the event.
    console.error(
      `Row ${position} was refused (${code}), and stays in hookyard_outbox with the reason. Mend that, and run with --retry-refused.`,
    );
  }
}

async function connect(url: string): Promise<pg.Client> {
  const database = new pg.Client({
    connectionString: url,
    connectionTimeoutMillis: 10 * SECOND,
    query_timeout: 60 * SECOND,
    keepAlive: true,
  });
  await database.on('error', () => undefined).connect();
  return database;
}

async function prepare({ from, retryRefused }: RelayOptions): Promise<void> {
  if (!/^postgres(ql)?:\/\//.test(from) || !URL.canParse(from))
    throw new SetupError(
      "--from must be the URL of the producer's database, such as postgres://user:password@host/name.",
    );
  let database: pg.Client | undefined;
  try {
    database = await connect(from);
    const { rows } = await database.query<{ missing: boolean }>(
      `SELECT to_regclass('hookyard_outbox') IS NULL AS missing`,
    );
    if (rows[0]!.missing)
      await database.query(`SELECT pg_advisory_xact_lock(hashtext('hookyard_outbox')); ${OUTBOX_SQL}`);
    if (retryRefused)
      await database.query('UPDATE hookyard_outbox SET refusal = NULL WHERE refusal IS NOT NULL');
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    throw new SetupError(
      `The outbox cannot be used: ${message || code}. Check --from, and that its user may read and change hookyard_outbox.`,
    );
  } finally {
    await database?.end();
  }
}

/** Moves rows from a producer's outbox to Hookyard until it is stopped. It outlasts an outage of either. */
export async function relay(session: Session, options: RelayOptions): Promise<void> {
  const stop = new AbortController();
  const { signal } = stop;
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => stop.abort());
  const client = await session.client(0);
  await prepare(options);
  console.error(`Relaying hookyard_outbox to ${session.url}`);

  let trouble: string | undefined;
  while (!signal.aborted) {
    let database: pg.Client | undefined;
    try {
      const { tenant } = await client.call('getIdentity', {}, { signal });
      const moving = new Relay(client, tenant?.id, (database = await connect(options.from)), signal);
      for (let restMs = 0; !signal.aborted;) {
        const found = await moving.step();
        restMs = found > 0 ? 0 : Math.min(REST_MS.most, Math.max(REST_MS.least, 2 * restMs));
        if (trouble !== undefined) console.error('Relaying again.');
        trouble = undefined;
        if (restMs > 0) await pause(restMs, signal);
      }
    } catch (error) {
      if (isFatal(error)) throw error;
      const { message, code, retryAfterMs } = error as HookyardError;
      if (!signal.aborted && trouble !== (code ?? '')) console.error(`Waiting. ${message || code}`);
      trouble = code ?? '';
      await pause(retryAfterMs ?? REST_MS.afterFailure, signal);
    } finally {
      await database?.end();
    }
  }
}
