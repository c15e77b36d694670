import { SORTABLE_LENGTH } from '#values';

/*
 * `event_log` and `delivery_log` are partitioned into periods, which are purged by dropping. A row with `is_kept` lies in
 * a partition apart, which is purged row by row: one that no open period takes, or that has to outlive its period.
 */

export const EVENT_FIELDS =
  'received_at, tenant, id, ref, type, key, module, subject, data_version, timestamp, trace, svix, child, hash, data';

/** In place of its data, a tenant's event that is also others' has `@size@digest`, which points into `delivery.payloads`. */
export function isPointer(data: string): string {
  return `octet_length(${data}) < 64 AND substring(${data} FOR 1) = '@'`;
}

/** An event's data and its size, wherever that is kept. */
export const DATA = `CASE WHEN ${isPointer('data')} THEN (SELECT body FROM delivery.payloads WHERE pointer = data) ELSE data END`;
export const DATA_SIZE = `CASE WHEN ${isPointer('data')} THEN split_part(encode(data, 'escape'), '@', 2)::int ELSE octet_length(data) END`;

/** All of an `EventRow`. */
export const WHOLE_EVENT = `${EVENT_FIELDS.replace(/data$/, () => DATA)} AS data, is_test`;

/** Intake shares it, and a period opens or closes only while it holds it alone. */
export const PERIODS_LOCK = `hashtext('hookyard periods'), 0`;

/** For a routine with the variables `log_since` and `log_until`. */
export const READ_OPEN_PERIODS = `SELECT min(since), max(until) INTO log_since, log_until FROM delivery.log_periods WHERE is_open`;

export function isInOpenPeriod(id: string): string {
  return `coalesce(${id} COLLATE "C" >= log_since AND ${id} COLLATE "C" < log_until, false)`;
}

export function refIn(deliveryId: string): string {
  return `left(${deliveryId}, ${SORTABLE_LENGTH})`;
}

export function refOfEvent(tenant: string, id: string): string {
  return `(SELECT ref FROM delivery.event_ids known WHERE known.tenant = ${tenant} AND known.id = ${id})`;
}

/** A query for one event. It uses only primary keys, so it suits routines, which are planned once. */
export function eventWithRef(columns: string, tenant: string, ref: string): string {
  return `SELECT ${columns} FROM delivery.event_log e WHERE e.tenant = ${tenant} AND e.ref = ${ref} LIMIT 1`;
}

export function eventWithId(columns: string, tenant: string, id: string): string {
  return eventWithRef(columns, tenant, refOfEvent(tenant, id));
}

export function hasFinished(tenant: string, id: string): string {
  return `EXISTS (SELECT FROM delivery.delivery_log f WHERE f.tenant = ${tenant} AND f.id = ${id} OFFSET 0)`;
}
