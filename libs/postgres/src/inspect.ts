import type pg from 'pg';
import { SetupError } from '#values';
import { Connection } from './connection.js';
import { DatabaseAwayError, databaseProblem } from './errors.js';
import { setTimeouts, timeoutsOf } from './timeouts.js';

export interface ServerFacts {
  version: number;
  encoding: string;
  encrypted: boolean;
  /** Whether a commit is on disk when it is confirmed. */
  durable: boolean;
  standby: boolean;
  readOnly: boolean;
  maxConnections: number;
  pid: number;
}

/** Below what a new connection waits. They are local, since the session may turn out to be shared. */
const LIMITS = setTimeouts(timeoutsOf(3000), 'LOCAL');
const FACTS = `
  SELECT current_setting('server_version_num')::int / 10000 AS version, getdatabaseencoding() AS encoding,
    coalesce((SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()), false) AS encrypted,
    current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable,
    pg_is_in_recovery() AS standby, current_setting('transaction_read_only') = 'on' AS "readOnly",
    current_setting('max_connections')::int AS "maxConnections", pg_backend_pid() AS pid`;
const POOLER_ROUNDS = 5;

async function ask<Row extends object>(connection: Connection, query: string): Promise<Row> {
  const results = (await connection.query(`${LIMITS}; ${query}`)) as unknown as pg.QueryResult<Row>[];
  return results.at(-1)!.rows[0]!;
}

async function connected<Result>(
  url: string,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  let connection: Connection | undefined;
  try {
    return await work((connection = await Connection.open(url, 'hookyard-check')));
  } catch (error) {
    throw databaseProblem(url, error);
  } finally {
    await connection?.close();
  }
}

/**
 * Whether two clients of a pooler each keep a backend to themselves. One that reuses the latest backend
 * gives both the same; one that takes them in turn gives a client another when it asks twice running.
 */
async function keepsSessions(one: Connection, other: Connection): Promise<boolean> {
  // Some proxies give a client a backend of its own once it has set something, as all of ours do.
  for (const connection of [one, other]) await connection.query(`SET hookyard.checking = on`);
  const pids = new Map([one, other].map((connection) => [connection, new Set<number>()]));
  for (let round = 0; round < POOLER_ROUNDS; round++) {
    for (const connection of [one, one, other, other])
      pids
        .get(connection)!
        .add((await ask<{ pid: number }>(connection, 'SELECT pg_backend_pid() AS pid')).pid);
  }
  const seen = [...pids.values()].flatMap((each) => [...each]);
  return seen.length === 2 && seen[0] !== seen[1];
}

async function writableServer(connection: Connection): Promise<ServerFacts> {
  const facts = await ask<ServerFacts>(connection, FACTS);
  if (facts.version < 15) throw new SetupError(`PostgreSQL ${facts.version} is too old. Use 15 or later.`);
  if (facts.encoding !== 'UTF8')
    throw new SetupError(`The database is encoded as ${facts.encoding}. Create it with ENCODING 'UTF8'.`);
  if (facts.standby)
    throw new DatabaseAwayError('PostgreSQL is a standby. Point HOOKYARD_DATABASE_URL at the primary.');
  if (facts.readOnly) {
    throw new DatabaseAwayError(
      'PostgreSQL opens sessions read-only. Wait for the failover to end, or turn default_transaction_read_only off.',
    );
  }
  return facts;
}

/** Connects once, and throws unless the server takes writes now. */
export async function assertWritable(url: string): Promise<void> {
  await connected(url, writableServer);
}

/** Refuses a server, or a pooler before it, that Hookyard cannot run on. */
export function inspectServer(url: string): Promise<ServerFacts> {
  return connected(url, async (connection) => {
    const facts = await writableServer(connection);
    const isDirect = facts.pid === connection.announcedPid;
    if (isDirect || (await connected(url, (other) => keepsSessions(connection, other)))) return facts;
    throw new SetupError(
      `${new URL(url).host} is a pooler in transaction or statement mode, such as PgBouncer with pool_mode = transaction. Hookyard keeps time-outs, locks and prepared statements in its sessions. Use pool_mode = session, or point HOOKYARD_DATABASE_URL at PostgreSQL itself.`,
    );
  });
}
