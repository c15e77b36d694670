/** Adds rows of `(day, session, tenant, events, deliveries, attempts, bytes)`. */
export function addUsage(rows: string): string {
  return `INSERT INTO delivery.usage AS u (day, session, tenant, events, deliveries, attempts, bytes) ${rows}
    ON CONFLICT (day, tenant, session) DO UPDATE SET events = u.events + excluded.events,
      deliveries = u.deliveries + excluded.deliveries, attempts = u.attempts + excluded.attempts, bytes = u.bytes + excluded.bytes`;
}

/** For the commit that stores what is counted, which makes the counts exact. `counts` is the rest of a query that gives the four. */
export function countUsage(counts: string): string {
  return addUsage(
    `SELECT (p_now AT TIME ZONE 'UTC')::date, pg_backend_pid(), tenant, ${counts} GROUP BY tenant`,
  );
}
