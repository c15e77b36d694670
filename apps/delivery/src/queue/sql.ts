/**
 * Ends the header of a routine that works on the queue. Its statements are planned once, maybe while
 * the tables are empty, so anything but a lookup by index is ruled out.
 */
export const INDEX_LOOKUPS_ONLY = `LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan
  SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off`;

/**
 * Whoever changes a subscription's rows in the queue holds the lock of its partition until the commit.
 * So an intake and a result never miss each other's rows, even while two processes overlap.
 */
export function lockPartition(partition: string): string {
  return `pg_advisory_xact_lock(hashtext('hookyard partition'), ${partition})`;
}

/** From milliseconds since the epoch. All times come from the service's clock, none from the database's. */
export function time(ms: string): string {
  return `to_timestamp(${ms} / 1000.0::float8)`;
}

export function epochMs(timestamp: string): string {
  return `round(date_part('epoch', ${timestamp}) * 1000)`;
}
