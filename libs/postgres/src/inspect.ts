import pg from 'pg';
import { SetupError } from '#refusals';
import { isDatabaseAway } from './errors.js';

/** PostgreSQL does not answer. Unlike other faults of a setup, this may pass by itself. */
export class DatabaseAwayError extends SetupError {}

export interface ServerFacts {
  version: number;
  encoding: string;
  encrypted: boolean;
  /** Whether a commit is on disk when it is confirmed. */
  durable: boolean;
  standby: boolean;
  maxConnections: number;
}

function remedyFor(code: string, message: string): string {
  if (/CERT|^UNABLE_TO_/.test(code))
    return "Add sslrootcert=FILE, the server's authority, to HOOKYARD_DATABASE_URL, and use a host that its certificate names.";
  if (/no encryption|SSL off/.test(message)) return 'Add sslmode=verify-full to HOOKYARD_DATABASE_URL.';
  if (code.startsWith('28')) return 'Check the user and the password in HOOKYARD_DATABASE_URL.';
  if (code === '3D000') return 'Create that database, or correct HOOKYARD_DATABASE_URL.';
  return 'Check HOOKYARD_DATABASE_URL and that the server is up.';
}

/** A failure to connect, in words for the operator. */
export function connectionProblem(url: string, error: unknown): SetupError {
  const { message, code = '' } = error as NodeJS.ErrnoException;
  const words = `PostgreSQL at ${new URL(url).host} cannot be used: ${message || code}. ${remedyFor(code, message)}`;
  return isDatabaseAway(error) ? new DatabaseAwayError(words) : new SetupError(words);
}

/** Connects once, and refuses a server that Hookyard cannot run on. */
export async function inspectServer(url: string): Promise<ServerFacts> {
  let client: pg.Client | undefined;
  let facts: ServerFacts;
  try {
    client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 4000, query_timeout: 4000 });
    await client.on('error', () => undefined).connect();
    const { rows } = await client.query<ServerFacts>(`
      SELECT current_setting('server_version_num')::int / 10000 AS version, getdatabaseencoding() AS encoding,
        coalesce((SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()), false) AS encrypted,
        current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable,
        pg_is_in_recovery() AS standby, current_setting('max_connections')::int AS "maxConnections"`);
    facts = rows[0]!;
  } catch (error) {
    throw connectionProblem(url, error);
  } finally {
    client?.end().catch(() => undefined);
  }
  if (facts.version < 15) throw new SetupError(`PostgreSQL ${facts.version} is too old. Use 15 or later.`);
  if (facts.encoding !== 'UTF8')
    throw new SetupError(`The database is encoded as ${facts.encoding}. Create it with ENCODING 'UTF8'.`);
  if (facts.standby)
    throw new DatabaseAwayError('PostgreSQL is a standby. Point HOOKYARD_DATABASE_URL at the primary.');
  return facts;
}
