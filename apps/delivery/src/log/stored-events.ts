import type { WebhookEvent } from '#events';
import type { Database } from '#postgres';
import type { TrackedEvent } from '#routing';

export interface EventRow {
  tenant: string;
  id: string;
  ref: string;
  type: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  data_version: string | null;
  timestamp: string;
  trace: string | null;
  received_at: Date;
  data: Buffer;
}

export function eventOf(row: EventRow): WebhookEvent {
  const { id, type, tenant, timestamp, data } = row;
  const optional = {
    key: row.key ?? undefined,
    module: row.module ?? undefined,
    subject: row.subject ?? undefined,
  };
  return { id, type, tenant, timestamp, ...optional, dataVersion: row.data_version ?? undefined, data };
}

/** The events in the order asked for, with a gap for each that is not stored. */
export async function readEvents(
  database: Database,
  wanted: { tenant: string; eventId: string }[],
): Promise<(TrackedEvent | undefined)[]> {
  const rows = await database.rows<EventRow & { place: number }>(
    `SELECT w.n::int - 1 AS place, e.* FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w(tenant, id, n),
       LATERAL (SELECT * FROM delivery.events e WHERE e.tenant = w.tenant AND e.id = w.id LIMIT 1) e`,
    [wanted.map(({ tenant }) => tenant), wanted.map(({ eventId }) => eventId)],
  );
  const events = new Array<TrackedEvent | undefined>(wanted.length);
  for (const row of rows) {
    // The time of publishing is not stored. That of intake is the nearest to it.
    const tracking = { publishedAt: row.received_at.getTime(), trace: row.trace ?? undefined };
    events[row.place] = Object.assign(eventOf(row), tracking);
  }
  return events;
}
