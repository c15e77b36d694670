import { Columns, routine, Statements } from '#postgres';
import type { Arrival } from '../intake/arrivals.js';
import { eventWithRef, isPointer } from '../log-tables.js';
import { INDEX_LOOKUPS_ONLY } from './sql.js';

const LOCK = `hashtext('hookyard payloads'), 0`;
const USES_AT_ONCE = 1000;

/** The hash stands for the data, so events with the same content share it too. */
export function pointerTo({ event, hash }: Pick<Arrival, 'event' | 'hash'>): Buffer {
  return Buffer.from(`@${event.data.length}@${hash.slice(0, 22)}`);
}

export const PAYLOAD_COLUMNS = new Columns<Arrival>('s_', {
  pointer: ['bytea', pointerTo],
  body: ['bytea', ({ event }) => event.data],
});

/** Each payload once. */
export function payloadArguments(arrivals: Arrival[]): unknown[] {
  const byHash = new Map<string, Arrival>();
  for (const arrival of arrivals) if (arrival.isShared) byHash.set(arrival.hash, arrival);
  return PAYLOAD_COLUMNS.encode([...byHash.values()]);
}

/** Statements of intake's routine. A payload is stored in the same commit as each row that points to it. */
export const STORE_PAYLOADS = `
  IF s_pointer IS NOT NULL THEN
    PERFORM pg_advisory_xact_lock_shared(${LOCK});
    WITH used AS (
      INSERT INTO delivery.payload_uses (ref, tenant, pointer)
      SELECT * FROM unnest(e_ref, e_tenant, e_data) g(ref, tenant, data) WHERE ${isPointer('data')} AND ref = ANY (new_refs)
      ON CONFLICT DO NOTHING RETURNING pointer
    )
    INSERT INTO delivery.payloads (pointer, body) SELECT * FROM unnest(s_pointer, s_body) g(pointer, body)
    WHERE pointer = ANY (ARRAY(TABLE used)) ORDER BY pointer ON CONFLICT DO NOTHING;
  END IF`;

/** Of these events, forgets those that have been erased or purged, and deletes each payload with its last one. */
export const releasePayloads = routine(
  'delivery.release_payloads',
  `(p_refs text[]) RETURNS void ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE pointers bytea[];
  BEGIN
    WITH gone AS (
      DELETE FROM delivery.payload_uses u WHERE ref = ANY (p_refs)
        AND (${eventWithRef('octet_length(data) > 0', 'u.tenant', 'u.ref')}) IS NOT TRUE RETURNING pointer
    )
    SELECT array_agg(DISTINCT pointer) INTO pointers FROM gone;
    IF pointers IS NULL THEN RETURN; END IF;
    PERFORM pg_advisory_xact_lock(${LOCK});
    DELETE FROM delivery.payloads p WHERE pointer = ANY (pointers)
      AND NOT EXISTS (SELECT FROM delivery.payload_uses u WHERE u.pointer = p.pointer OFFSET 0);
  END $$`,
);

/** The same for all events below a ref, or for one tenant's. */
export async function releasePayloadsBelow(
  database: Statements,
  below: string,
  tenant?: string,
): Promise<void> {
  const page = `SELECT ref FROM delivery.payload_uses WHERE ref > $1 AND ref < $2 AND ($3::text IS NULL OR tenant = $3) ORDER BY ref LIMIT ${USES_AT_ONCE}`;
  for (let after: string | undefined = ''; after !== undefined;) {
    const refs: string[] = (await database.rows<{ ref: string }>(page, [after, below, tenant])).map(
      ({ ref }) => ref,
    );
    if (refs.length > 0) await database.call(releasePayloads, [refs]);
    after = refs[USES_AT_ONCE - 1];
  }
}
