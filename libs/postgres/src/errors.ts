/** SQLSTATEs of a lost connection, a server that is stopping, starting, full or read-only, and an ended session. */
const AWAY_STATES = /^(08...|53...|57P0.|25006|25P03)$/;
const SOCKET_ERRORS = /^(ECONN\w+|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** pg and TypeORM give these no code. */
const AWAY_MESSAGES =
  /Connection terminated|timeout (exceeded|expired)|Query read timeout|not queryable|Query runner already released/;

/** Whether the error says that PostgreSQL is out of reach, as opposed to a fault in a statement. */
export function isDatabaseAway(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const code = String((error as NodeJS.ErrnoException).code);
  return AWAY_STATES.test(code) || SOCKET_ERRORS.test(code) || AWAY_MESSAGES.test(error.message);
}
