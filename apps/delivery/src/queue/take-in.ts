import { EVERY_TENANT } from '#contracts';
import { SYSTEM_EVENT_TYPES } from '#filter';
import { Columns, routine, time } from '#postgres';
import { COUNT_BITS, positionOf, timeOfRef } from '../delivery-ids.js';
import { originOf, type Arrival, type Owed } from '../intake/arrivals.js';
import { IS_COVERED } from '../intake/erased.js';
import {
  DATA_SIZE,
  EVENT_FIELDS,
  eventWithId,
  hasFinished,
  isInOpenPeriod,
  PERIODS_LOCK,
  READ_OPEN_PERIODS,
} from '../log-tables.js';
import { PAYLOAD_COLUMNS, payloadArguments, pointerTo, STORE_PAYLOADS } from './shared-payloads.js';
import { inLineOf, keyHashOf, laneOf } from './sql.js';
import { takeTurns } from './take-turns.js';
import { countUsage } from './usage.js';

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
  svix: ['text', ({ event }) => event.svix && JSON.stringify(event.svix)],
  child: ['text', ({ event }) => event.child],
  hash: ['text', ({ hash }) => hash],
  data: ['bytea', (arrival) => (arrival.isShared ? pointerTo(arrival) : arrival.event.data)],
  published_at: ['float8', publishedAt],
  // Only a key's erasure asks where an event came from.
  origin: [
    'text',
    ({ event, source, redriven }) => (event.key === undefined || redriven ? undefined : originOf(source)),
  ],
});

export const OWED_COLUMNS = new Columns<[Arrival, Owed]>('o_', {
  tenant: ['text', ([{ event }]) => event.tenant],
  event_id: ['text', ([{ event }]) => event.id],
  ref: ['text', ([{ ref }]) => ref],
  hash: ['text', ([{ hash }]) => hash],
  bytes: ['int4', ([{ event }]) => event.data.length],
  subscription: ['text', ([, { subscription }]) => subscription],
  suffix: ['text', ([, { suffix }]) => suffix],
  position: ['int8', ([{ ref }]) => positionOf(ref)],
  bound: ['float8', ([, { bound }]) => bound ?? 0],
  skipped: ['bool', ([, { isSkipped }]) => isSkipped],
  unfiltered: ['bool', ([, { isUnfiltered }]) => isUnfiltered],
  redriven: ['bool', ([{ redriven }]) => redriven],
  order_key: ['text', ([{ event }, { ordered }]) => (ordered ? event.key : undefined)],
});

export function arrivalArguments(arrivals: Arrival[]): unknown[] {
  const owed: [Arrival, Owed][] = [];
  for (const arrival of arrivals) for (const one of arrival.owed) owed.push([arrival, one]);
  return [...EVENT_COLUMNS.encode(arrivals), ...OWED_COLUMNS.encode(owed), ...payloadArguments(arrivals)];
}

const QUEUED =
  'created_at, updated_at, queued_at, tenant, id, subscription_id, lane, event_id, bytes, unfiltered, order_key, key_hash';
const AS_QUEUED = `p_now, p_now, p_now, tenant, id, subscription, ${laneOf('subscription')}, event_id, bytes, unfiltered, order_key`;

/**
 * Adds the rows of `owed` to the ends of their lines, in the order of their `n`. Of each key only the first is due, and
 * only if the queue has no other. That is looked for from the line's end: its start is full of ended rows' index entries.
 */
function enqueue(owed: string): string {
  const line = '(PARTITION BY key_hash, subscription, order_key ORDER BY n)';
  return `INSERT INTO delivery.queue (${QUEUED}, seq, due_at)
    SELECT ${AS_QUEUED}, key_hash,
      CASE WHEN order_key IS NULL THEN position ELSE place + max(greatest(position - place, last)) OVER ${line} END,
      CASE WHEN order_key IS NULL OR place = 1 AND last IS NULL THEN p_now END
    FROM (
      SELECT *, CASE WHEN place = 1 AND order_key IS NOT NULL THEN (
        SELECT q.seq FROM delivery.queue q WHERE ${inLineOf('f.subscription', 'f.order_key')} AND q.seq >= f.bound::bigint << ${COUNT_BITS}
        ORDER BY seq DESC LIMIT 1
      ) END AS last FROM (
        SELECT *, row_number() OVER ${line} AS place
        FROM (SELECT n, tenant, id, event_id, bytes, unfiltered, position, bound, subscription COLLATE "C", order_key COLLATE "C",
          ${keyHashOf('subscription', 'order_key')} AS key_hash FROM (${owed}) o WHERE skipped IS NULL AND redriven IS NULL) o
      ) f OFFSET 0
    ) f`;
}

/** Statements that store the rows of `owed`. A redriven event takes the place that it had when it was rejected. */
function store(owed: string): string {
  return `${enqueue(owed)};
    IF o_skipped IS NOT NULL THEN
      INSERT INTO delivery.owed (at, is_skipped, tenant, id, subscription_id)
      SELECT ${time(`(position >> ${COUNT_BITS})`)}, true, tenant, id, subscription FROM (${owed}) o WHERE skipped AND bytes > 0;
    END IF;
    IF o_redriven IS NOT NULL THEN
      WITH queued AS (
        INSERT INTO delivery.queue (${QUEUED}, seq, due_at, requeued)
        SELECT ${AS_QUEUED}, ${keyHashOf('subscription', 'order_key')}, position, CASE WHEN order_key IS NULL THEN p_now END, true
        FROM (${owed}) o WHERE redriven AND skipped IS NULL RETURNING subscription_id, order_key
      )
      SELECT array_agg(subscription_id), array_agg(order_key) INTO joined_subscriptions, joined_keys FROM queued;
      PERFORM ${takeTurns.name}(joined_subscriptions, joined_keys, p_now);
    END IF`;
}

/** Those that are not stored yet, under the ref that their event has in the log. */
const STILL_OWED = `SELECT * FROM (
    SELECT DISTINCT ON (1) (e.ref || g.suffix) AS id, n, tenant, event_id, position, bound, skipped, unfiltered, redriven, subscription, e.bytes,
      CASE WHEN e.bytes > 0 THEN order_key END AS order_key, e.ref <> g.ref AS is_rerouted
    FROM (${OWED_COLUMNS.rows}) g,
      LATERAL (${eventWithId(`ref, hash, ${DATA_SIZE} AS bytes`, 'g.tenant', 'g.event_id')}) e
    WHERE e.hash = g.hash ORDER BY 1, n
  ) o
  WHERE NOT EXISTS (SELECT FROM delivery.queue q WHERE q.tenant = o.tenant AND q.id = o.id OFFSET 0)
    AND NOT EXISTS (SELECT FROM delivery.owed w WHERE w.tenant = o.tenant AND w.id = o.id OFFSET 0)
    AND NOT ${hasFinished('o.tenant', 'o.id')}`;

/** An event that was erased before it came is stored as if that had happened since. Its deliveries end when they are claimed. */
const BLANK_ERASED = `
  IF EXISTS (SELECT FROM delivery.erased WHERE tenant = ANY (e_tenant || e_child || '${EVERY_TENANT}'::text)) THEN
    FOR covered IN
      SELECT n FROM unnest(e_tenant, e_id, e_key, e_published_at, e_origin, e_child) WITH ORDINALITY own(tenant, id, key, published_at, origin, child, n),
        LATERAL (VALUES (tenant, id, key, published_at, origin), (child, substring(id FROM length(child) + 2), key, published_at, origin))
          g(tenant, id, key, published_at, origin)
      WHERE g.tenant IS NOT NULL AND ${IS_COVERED}
    LOOP
      e_data[covered] := ''; e_key[covered] := NULL; e_subject[covered] := NULL; e_svix[covered] := NULL;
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
  `(${EVENT_COLUMNS.parameters}, ${OWED_COLUMNS.parameters}, ${PAYLOAD_COLUMNS.parameters}, p_now timestamptz) RETURNS int[] LANGUAGE plpgsql AS $$
  DECLARE log_since text COLLATE "C"; log_until text COLLATE "C"; new_refs text[]; covered int; owing int;
    joined_subscriptions text[]; joined_keys text[];
  BEGIN
    ${BLANK_ERASED};
    PERFORM pg_advisory_xact_lock_shared(${PERIODS_LOCK});
    ${READ_OPEN_PERIODS};
    -- In id order, so that two processes which hold the same events cannot deadlock.
    WITH added AS (
      INSERT INTO delivery.event_ids (tenant, id, ref)
      SELECT tenant, id, ref FROM unnest(e_tenant, e_id, e_ref) WITH ORDINALITY g(tenant, id, ref, n)
      ORDER BY id COLLATE "C", tenant COLLATE "C", n ON CONFLICT DO NOTHING RETURNING ref
    )
    SELECT array_agg(ref) INTO new_refs FROM added;
    WITH logged AS (
      INSERT INTO delivery.event_log (is_kept, ${EVENT_FIELDS})
      SELECT NOT ${isInOpenPeriod('ref')}, ${EVENT_FIELDS} FROM (SELECT p_now AS received_at, * FROM (${EVENT_COLUMNS.rows}) given) g
    WHERE cardinality(new_refs) = cardinality(e_id) OR ref = ANY (new_refs) ON CONFLICT DO NOTHING RETURNING tenant, type, child
    )
    ${countUsage(`count(*), 0, 0, 0 FROM logged WHERE child IS NULL AND type <> ALL ('{${SYSTEM_EVENT_TYPES.join()}}')`)};

    ${STORE_PAYLOADS};
    IF e_child IS NOT NULL THEN
      INSERT INTO delivery.parents SELECT DISTINCT * FROM unnest(e_child, e_tenant) g(child, tenant)
      WHERE child IS NOT NULL ORDER BY 1, 2 ON CONFLICT DO NOTHING;
    END IF;

    -- The usual case: every event is new, and so are their deliveries.
    IF cardinality(new_refs) = cardinality(e_id) THEN
      ${store(`SELECT *, ref || suffix AS id FROM (${OWED_COLUMNS.rows}) given`)};
      RETURN NULL;
    END IF;

    INSERT INTO delivery.rerouted (at, seq, key_hash, tenant, id)
    SELECT p_now, position, ${keyHashOf('subscription', 'order_key')}, tenant, id FROM (${STILL_OWED}) o
    WHERE is_rerouted AND order_key IS NOT NULL ON CONFLICT DO NOTHING;
    ${store(STILL_OWED)};

    RETURN ARRAY(
      SELECT n - 1 FROM unnest(e_tenant, e_id, e_hash) WITH ORDINALITY g(tenant, id, hash, n)
      WHERE g.hash <> (${eventWithId('hash', 'g.tenant', 'g.id')})
    );
  END $$`,
);
