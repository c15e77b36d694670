import { SetupError } from '#values';

/** PostgreSQL does not answer. Unlike other faults of a setup, this may pass by itself. */
export class DatabaseAwayError extends SetupError {}

/** We stopped waiting, so whether the statement took effect is unknown. */
export class NoAnswerError extends Error {}

const READ_ONLY = '25006';
const LOCK_TIMEOUT = '55P03';
const NO_DATABASE = '3D000';

/** The SQLSTATEs that say nothing against the statement itself. */
const AWAY_STATES = [
  '08...', // the connection is lost
  '53...', // the server is out of disk, memory or connections
  '57...', // cancelled or timed out; the session was ended; the server is stopping or starting
  '40001', // a serialization failure, or a conflict with recovery
  '40003', // the outcome is unknown
  '40P01', // a deadlock
  '25P0[34]', // the transaction was idle or open for too long
  NO_DATABASE, // it is being restored
  LOCK_TIMEOUT,
];
const SOCKET_ERRORS =
  'ECONN\\w+|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN|E[MN]FILE|EADDRNOTAVAIL|ENOBUFS|ENOMEM|EBUSY';
const AWAY_CODES = new RegExp(`^(${AWAY_STATES.join('|')}|${SOCKET_ERRORS})$`);
/** pg gives these no code. */
const AWAY_MESSAGES = /Connection terminated|timeout expired|Query read timeout|not queryable/;

type Failure = Error & { code?: string; severity?: string; routine?: string; constraint?: string };

/** TypeORM wraps what the driver threw. */
function unwrapped(error: unknown): Failure | undefined {
  const inner = (error as { driverError?: unknown } | undefined)?.driverError ?? error;
  return typeof (inner as Failure | undefined)?.message === 'string' ? (inner as Failure) : undefined;
}

/** Whether the same work may succeed later, as opposed to a fault in a statement. Callers wait, or answer 503. */
export function isDatabaseAway(error: unknown): boolean {
  const failure = unwrapped(error);
  if (!failure) return false;
  if (failure instanceof DatabaseAwayError || failure instanceof NoAnswerError || isReadOnly(failure))
    return true;
  // A database that is closed to connections, as during maintenance.
  if (failure.code === '55000') return failure.severity === 'FATAL';
  return AWAY_CODES.test(String(failure.code)) || AWAY_MESSAGES.test(failure.message);
}

/** Whether the statement failed for a value or a row that it met: a bad value, a constraint, a size limit or a trigger. */
export function isRowFault(error: unknown): boolean {
  return /^(21|22|23|54|P0)...$/.test(String(unwrapped(error)?.code));
}

/** The name of the constraint that a statement broke. Unlike a message, it quotes no row. */
export function constraintOf(error: unknown): string | undefined {
  return unwrapped(error)?.constraint;
}

/** Whether the session takes no writes. A standby refuses an unlogged table earlier, with a general code. */
export function isReadOnly(error: unknown): boolean {
  const failure = unwrapped(error);
  return (
    failure?.code === READ_ONLY || (failure?.code === '0A000' && failure.routine === 'get_relation_info')
  );
}

function remedyFor(code: string, message: string): string {
  if (/CERT|^UNABLE_TO_/.test(code))
    return "Add sslrootcert=FILE, the server's authority, to HOOKYARD_DATABASE_URL, and use a host that its certificate names.";
  if (/no encryption|SSL off/.test(message)) return 'Add sslmode=verify-full to HOOKYARD_DATABASE_URL.';
  if (code.startsWith('28')) return 'Check the user and the password in HOOKYARD_DATABASE_URL.';
  if (code === NO_DATABASE) return 'Create that database, or correct HOOKYARD_DATABASE_URL.';
  if (code === LOCK_TIMEOUT)
    return 'Another session holds a lock. Find its transaction in pg_stat_activity, and let it finish or end it.';
  if (code === '57014') return 'If the server is only slow, raise HOOKYARD_DATABASE_TIMEOUT.';
  return 'Check HOOKYARD_DATABASE_URL and that the server is up.';
}

/** A failure to use the server, in words for the operator. */
export function databaseProblem(url: string, error: unknown): SetupError {
  if (error instanceof SetupError) return error;
  const { message, code = '' } = error as Failure;
  const words = `PostgreSQL at ${new URL(url).host} cannot be used: ${message || code}. ${remedyFor(code, message)}`;
  // At a start, a missing database is more likely a mistake in the URL.
  return isDatabaseAway(error) && code !== NO_DATABASE ? new DatabaseAwayError(words) : new SetupError(words);
}
