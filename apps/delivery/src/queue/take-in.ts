import { routine } from '#postgres';
import type { TrackedEvent } from '#routing';
import { INDEX_LOOKUPS_ONLY } from './sql.js';

/** A delivery that an event is to get. */
export interface Owed {
  subscription: string;
  suffix: string;
  ordered: boolean;
}

export interface Arrival {
  event: TrackedEvent;
  ref: string;
  hash: string;
  owed: Owed[];
}

/** The routine's first two arguments. All payloads travel as one binary value, since a bytea[] would go as hex. */
export function arrivalArguments(arrivals: Arrival[]): [events: string, payloads: Buffer] {
  let start = 1;
  const events = arrivals.map(({ event, ref, hash, owed }, n) => {
    const { tenant, id, type, key, module, subject, dataVersion, timestamp, trace } = event;
    const size = event.data.length;
    const row = {
      n,
      tenant,
      id,
      ref,
      type,
      key,
      module,
      subject,
      dataVersion,
      timestamp,
      trace,
      hash,
      start,
      size,
      owed,
    };
    start += size;
    return row;
  });
  return [JSON.stringify(events), Buffer.concat(arrivals.map(({ event }) => event.data))];
}

/**
 * Stores events and queues their deliveries, ignoring those it knows. Gives the places of the arrivals
 * whose id is already stored with other content; they get no deliveries.
 */
export const takeIn = routine(
  'delivery.take_in',
  `(p_events jsonb, p_payloads bytea, p_now timestamptz) RETURNS int[] ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE conflicts int[];
  BEGIN
    -- In id order, so that two processes which hold the same events cannot deadlock.
    INSERT INTO delivery.events (received_at, tenant, id, ref, type, key, module, subject, data_version, timestamp, trace, hash, data)
    SELECT p_now, tenant, id, ref, type, key, module, subject, "dataVersion", timestamp, trace, hash, substr(p_payloads, start, size)
    FROM (
      SELECT * FROM jsonb_to_recordset(p_events) AS g(n int, tenant text, id text, ref text, type text, key text,
        module text, subject text, "dataVersion" text, timestamp text, trace text, hash text, start int, size int)
      ORDER BY tenant COLLATE "C", id COLLATE "C", n
    ) given
    ON CONFLICT DO NOTHING;

    WITH arrived AS MATERIALIZED (
      SELECT g.n, g.tenant, g.id, g.key, g.owed, stored.ref, stored.hash = g.hash AS same
      FROM jsonb_to_recordset(p_events) AS g(n int, tenant text, id text, key text, hash text, owed jsonb),
        LATERAL (SELECT ref, hash FROM delivery.events e WHERE e.tenant = g.tenant AND e.id = g.id LIMIT 1) stored
    ), owed AS (
      SELECT DISTINCT ON (2) a.n, a.ref || o.suffix AS id, a.tenant, a.id AS event_id, o.subscription COLLATE "C" AS subscription,
        CASE WHEN o.ordered THEN a.key END COLLATE "C" AS order_key
      FROM arrived a, jsonb_to_recordset(a.owed) AS o(subscription text, suffix text, ordered boolean)
      WHERE a.same
      ORDER BY 2, a.n
    ), fresh AS (
      SELECT o.*, row_number() OVER (PARTITION BY subscription, order_key ORDER BY n) AS place
      FROM owed o
      WHERE NOT EXISTS (SELECT FROM delivery.queue q WHERE q.tenant = o.tenant AND q.id = o.id OFFSET 0)
        AND NOT EXISTS (SELECT FROM delivery.finished f WHERE f.tenant = o.tenant AND f.id = o.id OFFSET 0)
      ORDER BY n
    ), queued AS (
      INSERT INTO delivery.queue (created_at, updated_at, queued_at, tenant, id, subscription_id, event_id, order_key, due_at)
      SELECT p_now, p_now, p_now, tenant, id, subscription, event_id, order_key,
        CASE WHEN order_key IS NULL OR place = 1 AND NOT EXISTS (
          SELECT FROM delivery.queue q WHERE q.subscription_id = f.subscription AND q.order_key = f.order_key OFFSET 0
        ) THEN p_now END
      FROM fresh f
    )
    SELECT array_agg(n) INTO conflicts FROM arrived WHERE NOT same;
    RETURN conflicts;
  END $$`,
);
