import { Columns, routine } from '#postgres';
import type { Arrival, Owed } from '../intake/arrivals.js';
import { timeOfRef } from '../delivery-ids.js';
import { IS_COVERED } from '../intake/erased.js';
import {
  EVENT_FIELDS,
  eventWithId,
  hasFinished,
  isInOpenPeriod,
  PERIODS_LOCK,
  READ_OPEN_PERIODS,
} from '../log-tables.js';
import { inLineOf, keyHashOf, laneOf } from './sql.js';

/** A record may have no time, or one from a clock that is ahead. */
function publishedAt({ event: { publishedAt = 0 }, ref }: Arrival): number {
  return Math.min(publishedAt > 0 ? publishedAt : Infinity, timeOfRef(ref));
}

export const EVENT_COLUMNS = new Columns<Arrival>('e_', {
  tenant: ['text', ({ event }) => event.tenant],
  id: ['text', ({ event }) => event.id],
  ref: ['text', ({ ref }) => ref],
  type: ['text', ({ event }) => event.type],
  key: ['text', ({ event }) => event.key],
  module: ['text', ({ event }) => event.module],
  subject: ['text', ({ event }) => event.subject],
  data_version: ['text', ({ event }) => event.dataVersion],
  timestamp: ['text', ({ event }) => event.timestamp],
  trace: ['text', ({ event }) => event.trace],
  hash: ['text', ({ hash }) => hash],
  data: ['bytea', ({ event }) => event.data],
  published_at: ['float8', publishedAt],
});

export const OWED_COLUMNS = new Columns<[Arrival, Owed]>('o_', {
  tenant: ['text', ([{ event }]) => event.tenant],
  event_id: ['text', ([{ event }]) => event.id],
  ref: ['text', ([{ ref }]) => ref],
  hash: ['text', ([{ hash }]) => hash],
  bytes: ['int4', ([{ event }]) => event.data.length],
  subscription: ['text', ([, { subscription }]) => subscription],
  suffix: ['text', ([, { suffix }]) => suffix],
  floor: ['float8', ([, { floor }]) => floor ?? 0],
  order_key: ['text', ([{ event }, { ordered }]) => (ordered ? event.key : undefined)],
});

export function arrivalArguments(arrivals: Arrival[]): unknown[] {
  const owed: [Arrival, Owed][] = [];
  for (const arrival of arrivals) for (const one of arrival.owed) owed.push([arrival, one]);
  return [...EVENT_COLUMNS.encode(arrivals), ...OWED_COLUMNS.encode(owed)];
}

/**
 * Queues the rows of `owed` in the order of their `n`. Of each key only the first is due, and only if the
 * queue has no other. That is looked for from the line's end: its start is full of ended rows' index entries.
 */
function enqueue(owed: string): string {
  return `INSERT INTO delivery.queue (created_at, updated_at, queued_at, tenant, id, subscription_id, lane, event_id, bytes, order_key, key_hash, due_at)
    SELECT p_now, p_now, p_now, tenant, id, subscription, ${laneOf('subscription')}, event_id, bytes, order_key, key_hash,
      CASE WHEN order_key IS NULL OR place = 1 AND (
        SELECT true FROM delivery.queue q WHERE ${inLineOf('f.subscription', 'f.order_key')} AND q.seq >= f.floor::bigint
        ORDER BY seq DESC LIMIT 1
      ) IS NULL THEN p_now END
    FROM (
      SELECT *, row_number() OVER (PARTITION BY key_hash, subscription, order_key ORDER BY n) AS place
      FROM (SELECT n, tenant, id, event_id, bytes, floor, subscription COLLATE "C", order_key COLLATE "C",
        ${keyHashOf('subscription', 'order_key')} AS key_hash FROM (${owed}) o) o
      ORDER BY n
    ) f`;
}

const GIVEN = `(SELECT p_now AS received_at, * FROM (${EVENT_COLUMNS.rows}) given) g`;
const IS_IN_PLAIN_TABLE =
  'EXISTS (SELECT FROM delivery.events e WHERE e.tenant = g.tenant AND e.id = g.id OFFSET 0)';
const OWNS_ITS_ID =
  'g.ref = (SELECT ref FROM delivery.event_ids known WHERE known.tenant = g.tenant AND known.id = g.id)';

/** An event that was erased before it came is stored as if that had happened since. Its deliveries end when they are claimed. */
const BLANK_ERASED = `
  IF EXISTS (SELECT FROM delivery.erased WHERE tenant = ANY (e_tenant)) THEN
    FOR covered IN SELECT n FROM unnest(e_tenant, e_id, e_key, e_published_at) WITH ORDINALITY g(tenant, id, key, published_at, n)
      WHERE ${IS_COVERED}
    LOOP
      e_data[covered] := ''; e_key[covered] := NULL; e_subject[covered] := NULL;
      FOREACH owing IN ARRAY coalesce(array_positions(o_ref, e_ref[covered]), '{}') LOOP
        o_bytes[owing] := 0; o_order_key[owing] := NULL;
      END LOOP;
    END LOOP;
  END IF`;

/**
 * Stores events and queues their deliveries, ignoring those it knows. Gives the places of the arrivals
 * whose id is already stored with other content; they get no deliveries.
 */
export const takeIn = routine(
  'delivery.take_in',
  `(${EVENT_COLUMNS.parameters}, ${OWED_COLUMNS.parameters}, p_now timestamptz) RETURNS int[] LANGUAGE plpgsql AS $$
  DECLARE log_since text COLLATE "C"; log_until text COLLATE "C"; new_ids int; stored int := 0; late int; covered int; owing int;
  BEGIN
    ${BLANK_ERASED};
    PERFORM pg_advisory_xact_lock_shared(${PERIODS_LOCK});
    ${READ_OPEN_PERIODS};
    IF log_since IS NOT NULL THEN
      -- In id order, here and below, so that two processes which hold the same events cannot deadlock.
      INSERT INTO delivery.event_ids (tenant, id, ref)
      SELECT tenant, id, ref FROM unnest(e_tenant, e_id, e_ref) WITH ORDINALITY g(tenant, id, ref, n)
      WHERE NOT ${IS_IN_PLAIN_TABLE} ORDER BY id COLLATE "C", tenant COLLATE "C", n
      ON CONFLICT DO NOTHING;
      GET DIAGNOSTICS new_ids = ROW_COUNT;
      INSERT INTO delivery.event_log (${EVENT_FIELDS}) SELECT ${EVENT_FIELDS} FROM ${GIVEN}
      WHERE ${isInOpenPeriod('ref')} AND (new_ids = cardinality(e_id) OR ${OWNS_ITS_ID} AND NOT ${IS_IN_PLAIN_TABLE})
      ON CONFLICT DO NOTHING;
      GET DIAGNOSTICS stored = ROW_COUNT;
    END IF;
    IF stored < cardinality(e_id) THEN
      INSERT INTO delivery.events (${EVENT_FIELDS}) SELECT ${EVENT_FIELDS} FROM ${GIVEN}
      WHERE log_since IS NULL OR NOT ${isInOpenPeriod('ref')} AND ${OWNS_ITS_ID}
        AND NOT EXISTS (SELECT FROM delivery.event_log e WHERE e.tenant = g.tenant AND e.ref = g.ref OFFSET 0)
      ORDER BY id COLLATE "C", tenant COLLATE "C", n
      ON CONFLICT DO NOTHING;
      GET DIAGNOSTICS late = ROW_COUNT;
      stored := stored + late;
    END IF;

    -- The usual case: every event is new, and so are their deliveries.
    IF stored = cardinality(e_id) THEN
      ${enqueue(`SELECT *, ref || suffix AS id FROM (${OWED_COLUMNS.rows}) given`)};
      RETURN NULL;
    END IF;

    ${enqueue(`SELECT * FROM (
        SELECT DISTINCT ON (1) (e.ref || g.suffix) AS id, n, tenant, event_id, floor, subscription, e.bytes,
          CASE WHEN e.bytes > 0 THEN order_key END AS order_key
        FROM (${OWED_COLUMNS.rows}) g,
          LATERAL (${eventWithId('ref, hash, octet_length(data) AS bytes', 'g.tenant', 'g.event_id')}) e
        WHERE e.hash = g.hash ORDER BY 1, n
      ) o
      WHERE NOT EXISTS (SELECT FROM delivery.queue q WHERE q.tenant = o.tenant AND q.id = o.id OFFSET 0)
        AND NOT ${hasFinished('o.tenant', 'o.id')}`)};
    RETURN ARRAY(
      SELECT n - 1 FROM unnest(e_tenant, e_id, e_hash) WITH ORDINALITY g(tenant, id, hash, n)
      WHERE g.hash <> (${eventWithId('hash', 'g.tenant', 'g.id')})
    );
  END $$`,
);
