import type { TrackedEvent } from '#events';
import { epochMs, isRowFault, type Database } from '#postgres';
import { refOf } from '../delivery-ids.js';
import { eventOf, type EventAttributes, type EventRow } from '../event-rows.js';
import { DATA, DATA_SIZE, eventWithRef } from '../log-tables.js';

/** The bounds on the refs spare the planner all periods but theirs. */
const reading = (data: string): string => `
  SELECT w.n::int - 1 AS place, id, type, key, module, subject, data_version, timestamp, trace, svix, child, is_test, ${epochMs('received_at')} AS received_ms,
    ${data} AS json
  FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w(tenant, ref, n),
    LATERAL (${eventWithRef('*', 'w.tenant', 'w.ref AND e.ref BETWEEN $3 AND $4')}) e
  WHERE $5::int IS NULL OR ${DATA_SIZE} <= $5`;

/** Payloads are valid UTF-8 with no NUL, so they can travel as text. As bytes they come in hex, at twice the size. */
const READ_AS_TEXT = reading(`convert_from(${DATA}, 'UTF8')`);
const READ_AS_BYTES = reading(DATA);

interface ReadRow extends EventAttributes, Pick<EventRow, 'id' | 'trace'> {
  place: number;
  is_test: boolean;
  received_ms: number;
  json: string | Buffer;
}

/** The events in the order asked for, with a gap for each that is not stored or has more than `maxBytes` of data. */
export async function readEvents(
  database: Database,
  wanted: { tenant: string; delivery: string }[],
  maxBytes?: number,
): Promise<(TrackedEvent | undefined)[]> {
  const refs = wanted.map(({ delivery }) => refOf(delivery));
  const sorted = refs.toSorted();
  const values = [wanted.map(({ tenant }) => tenant), refs, sorted[0], sorted.at(-1), maxBytes];
  const rows = await database.rows<ReadRow>(READ_AS_TEXT, values).catch((error: unknown) => {
    // One damaged payload must not keep the others from being read.
    if (!isRowFault(error)) throw error;
    return database.rows<ReadRow>(READ_AS_BYTES, values);
  });
  const events = new Array<TrackedEvent | undefined>(wanted.length);
  for (const row of rows) {
    const event: TrackedEvent = eventOf(wanted[row.place]!.tenant, row.id, row, Buffer.from(row.json));
    // The time of publishing is not stored. That of intake is the nearest to it.
    event.publishedAt = row.received_ms;
    event.trace = row.trace ?? undefined;
    event.isTest = row.is_test;
    events[row.place] = event;
  }
  return events;
}
