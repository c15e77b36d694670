/*
 * The log has two homes. What belongs to an open period goes to the partitioned `event_log` and `delivery_log`, which
 * are purged by dropping. The rest goes to the plain `events` and `finished`, which are purged row by row: rows of
 * format version 1, test sends, deliveries that end late, and events that outlive their period. Readers look in both.
 */
import { SORTABLE_LENGTH } from '#values';

export const EVENT_FIELDS =
  'received_at, tenant, id, ref, type, key, module, subject, data_version, timestamp, trace, hash, data';

/** Intake shares it, and a period opens or closes only while it holds it alone. */
export const PERIODS_LOCK = `hashtext('hookyard periods'), 0`;

/** For a routine with the variables `log_since` and `log_until`. Both are null until the log is partitioned. */
export const READ_OPEN_PERIODS = `SELECT min(since), max(until) INTO log_since, log_until FROM delivery.log_periods WHERE is_open`;

export function isInOpenPeriod(id: string): string {
  return `coalesce(${id} COLLATE "C" >= log_since AND ${id} COLLATE "C" < log_until, false)`;
}

export function refIn(deliveryId: string): string {
  return `left(${deliveryId}, ${SORTABLE_LENGTH})`;
}

/** Whether the row `e` of `all_events` has this ref. */
export function hasRef(ref: string): string {
  return `e.ref = ${ref} AND e.ref > ''`;
}

export function refOfEvent(tenant: string, id: string): string {
  const from = (table: string): string =>
    `(SELECT ref FROM delivery.${table} known WHERE known.tenant = ${tenant} AND known.id = ${id})`;
  return `coalesce(${from('events')}, ${from('event_ids')})`;
}

/** A query for one event. It uses only primary keys, so it suits routines, which are planned once. */
export function eventWithId(columns: string, tenant: string, id: string): string {
  return `SELECT ${columns} FROM delivery.events e WHERE e.tenant = ${tenant} AND e.id = ${id}
    UNION ALL
    SELECT ${columns} FROM delivery.event_log e WHERE e.tenant = ${tenant}
      AND e.ref = (SELECT ref FROM delivery.event_ids known WHERE known.tenant = ${tenant} AND known.id = ${id})
    LIMIT 1`;
}

/** Ends a CREATE INDEX. Each table of events has its own, since one on a partitioned table cannot be built beside writers. */
export function indexBySubject(table: string): string {
  return `${table}_by_subject ON delivery.${table} (tenant, hashtextextended(subject, 0), ref) WHERE subject IS NOT NULL`;
}

export function hasFinished(tenant: string, id: string): string {
  const isIn = (table: string): string =>
    `EXISTS (SELECT FROM delivery.${table} f WHERE f.tenant = ${tenant} AND f.id = ${id} OFFSET 0)`;
  return `(${isIn('delivery_log')} OR ${isIn('finished')})`;
}
