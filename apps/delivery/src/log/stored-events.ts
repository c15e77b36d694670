import type { WebhookEvent } from '#events';
import type { Database } from '#postgres';
import type { TrackedEvent } from '#routing';
import { epochMs } from '../queue/sql.js';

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

type Attributes = Pick<EventRow, 'type' | 'timestamp' | 'key' | 'module' | 'subject' | 'data_version'>;

export function eventOf(tenant: string, id: string, row: Attributes, data: Buffer): WebhookEvent {
  return {
    id,
    type: row.type,
    tenant,
    timestamp: row.timestamp,
    key: row.key ?? undefined,
    module: row.module ?? undefined,
    subject: row.subject ?? undefined,
    dataVersion: row.data_version ?? undefined,
    data,
  };
}

/** Payloads are valid UTF-8 with no NUL, so they can travel as text. As bytes they would come in hex, at twice the size. */
const READ = `
  SELECT w.n::int - 1 AS place, e.* FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w(tenant, id, n), LATERAL (
    SELECT type, key, module, subject, data_version, timestamp, trace, ${epochMs('received_at')} AS received_ms,
      convert_from(data, 'UTF8') AS json
    FROM delivery.events e WHERE e.tenant = w.tenant AND e.id = w.id AND ($3::int IS NULL OR octet_length(data) <= $3) LIMIT 1
  ) e`;

interface ReadRow extends Attributes, Pick<EventRow, 'trace'> {
  place: number;
  received_ms: number;
  json: string;
}

/** The events in the order asked for, with a gap for each that is not stored or has more than `maxBytes` of data. */
export async function readEvents(
  database: Database,
  wanted: { tenant: string; eventId: string }[],
  maxBytes?: number,
): Promise<(TrackedEvent | undefined)[]> {
  const rows = await database.rows<ReadRow>(READ, [
    wanted.map(({ tenant }) => tenant),
    wanted.map(({ eventId }) => eventId),
    maxBytes,
  ]);
  const events = new Array<TrackedEvent | undefined>(wanted.length);
  for (const row of rows) {
    const { tenant, eventId } = wanted[row.place]!;
    const event: TrackedEvent = eventOf(tenant, eventId, row, Buffer.from(row.json));
    // The time of publishing is not stored. That of intake is the nearest to it.
    event.publishedAt = row.received_ms;
    event.trace = row.trace ?? undefined;
    events[row.place] = event;
  }
  return events;
}
