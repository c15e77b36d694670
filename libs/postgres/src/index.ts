/*
 * One pool serves plain SQL and TypeORM alike. Every transaction has a known outcome, or its connection is destroyed.
 *
 * - The pool takes a connection back only if the server last reported it idle, outside a transaction.
 * - After a read-only error, no connection that was open is lent again. After one that fell silent, all are closed.
 * - A statement's kind is the tables that it names, its routine, or the name given to its transaction. A kind gets another
 *   connection only while it holds less than half as many as are free.
 * - Work that grows with the tables goes through `longRunning` or `longTransaction`. All else has the usual time-outs.
 */
export * from './columns.js';
export * from './database.js';
export { constraintOf, DatabaseAwayError, databaseProblem, isDatabaseAway, isRowFault } from './errors.js';
export * from './inspect.js';
export * from './migrate.js';
export type { Schema } from './orm.js';
export * from './patience.js';
export { POOL_SIZE } from './pool.js';
export * from './routine.js';
export * from './server-time.js';
export { epochMs, time } from './times.js';
