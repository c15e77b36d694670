import { HOUR, SECOND } from '#values';

/** The server's limits on a session, in milliseconds. */
export interface Timeouts {
  statementMs: number;
  lockMs: number;
  /** Between the statements of a transaction. It frees the locks of a frozen process. */
  idleMs: number;
}

/** How much longer than the server we wait, so that it is the server that ends a statement. */
export const GRACE_MS = 5 * SECOND;

export function timeoutsOf(statementMs: number): Timeouts {
  return { statementMs, lockMs: Math.round(statementMs / 3), idleMs: Math.min(statementMs, 10 * SECOND) };
}

/** For statements whose work grows with the tables. They wait no longer for a lock than others do. */
export function forLongWork(timeouts: Timeouts): Timeouts {
  return { ...timeouts, statementMs: 6 * HOUR };
}

export function setTimeouts({ statementMs, lockMs, idleMs }: Timeouts, scope: 'SESSION' | 'LOCAL'): string {
  return `SET ${scope} statement_timeout = ${statementMs}; SET ${scope} lock_timeout = ${lockMs};
    SET ${scope} idle_in_transaction_session_timeout = ${idleMs}`;
}
