/*
 * An erased event keeps its row, so that its id is still known, with empty data, which no JSON is. Its record may come
 * again from Kafka, so `delivery.erased` keeps a hash of each key and id that was erased.
 */
import { EVERY_TENANT } from '#contracts';
import type { WebhookEvent } from '#events';
import { epochMs, time, type Statements } from '#postgres';
import { clock, Refusal, sortableId } from '#values';
import { eventWithId } from '../log-tables.js';

/** In place of a tenant, for the rejected records that name none. Only the operator erases those. */
export const NOBODY = '';

export function isErased({ data }: { data: Buffer }): boolean {
  return data.length === 0;
}

export function erasedRefusal(): Refusal {
  return new Refusal(
    'conflict',
    'event_erased',
    "The event's data has been erased, so it cannot be sent again.",
  );
}

export function erasedHash(kind: 'key' | 'id', tenant: string, value: string): string {
  return `sha256(convert_to('${kind} ' || ${tenant} || ' ' || ${value}, 'UTF8'))`;
}

/** Stores these rows of `(tenant, hash, until, ends)`, and gives those that are new or reach further. */
export function storeErased(rows: string): string {
  return `INSERT INTO delivery.erased (tenant, hash, until, ends) ${rows}
    ON CONFLICT (tenant, hash) DO UPDATE SET until = excluded.until, ends = excluded.ends WHERE excluded.until > erased.until
    RETURNING tenant, hash, until, ends`;
}

/** Two parts of a `WITH`. They store such rows, and have them kept on the withdrawals topic. */
export function rememberErased(rows: string, now: string): string {
  return `remembered AS (${storeErased(rows)}), told AS (
    INSERT INTO delivery.outbox (message)
    SELECT jsonb_build_object('kind', 'erased', 'at', ${epochMs(now)}::bigint, 'rows', jsonb_agg(remembered))
    FROM remembered HAVING count(*) > 0)`;
}

/** Follows `FROM`. It gives the rows `x` that name this id or key, in this tenant or in all. */
export function erasedRowsFor(tenant: string, id: string, key: string): string {
  return `(VALUES (${tenant}), ('${EVERY_TENANT}')) o(owner), LATERAL (
    SELECT * FROM delivery.erased WHERE tenant = o.owner AND hash IN (${erasedHash('id', 'o.owner', id)}, ${erasedHash('key', 'o.owner', key)}) OFFSET 0
  ) x`;
}

const BY_TIME = `x.until >= ${time('g.published_at')}`;
const BY_OFFSET = `substring(g.origin FROM '[0-9]+$')::numeric < (x.ends ->> substring(g.origin FROM '^(.*)/'))::numeric`;

/**
 * Whether an erasure covers the event `g`, which has a `tenant`, `id`, `key`, `origin` and `published_at` in milliseconds.
 * A record's time comes from its producer's clock, so its offset decides. Where the two times are over a day apart, they
 * do: the record may be a copy of an old one, or its topic a new one of the same name.
 */
export const IS_COVERED = `EXISTS (
  SELECT FROM ${erasedRowsFor('g.tenant', 'g.id', 'g.key')}
  WHERE coalesce(CASE WHEN ${time('g.published_at')} BETWEEN x.until - interval '1 day' AND x.until + interval '1 day'
      THEN ${BY_OFFSET} END, ${BY_TIME}) OFFSET 0)`;

export interface Named {
  tenant: string | null;
  id: string | null;
  key?: string | null;
  /** `topic/partition/offset` of the record that it was published as. */
  origin?: string | null;
  publishedAt: number;
}

/** The places of the events that an erasure covers. With `isLogged`, also of those that are erased in the log. */
export async function coveredAmong(
  database: Statements,
  events: Named[],
  isLogged = false,
): Promise<Set<number>> {
  if (events.length === 0) return new Set();
  const rows = await database.rows<{ place: number }>(
    `SELECT n::int - 1 AS place FROM unnest($1::text[], $2::text[], $3::text[], $4::float8[], $5::text[])
       WITH ORDINALITY g(tenant, id, key, published_at, origin, n) WHERE ${IS_COVERED}
       OR ${isLogged} AND (${eventWithId('octet_length(data) = 0', 'g.tenant', 'g.id')})`,
    (['tenant', 'id', 'key', 'publishedAt', 'origin'] as const).map((name) =>
      events.map((event) => event[name] ?? (name === 'tenant' ? NOBODY : null)),
    ),
  );
  return new Set(rows.map(({ place }) => place));
}

/** A deleted tenant is remembered as a key of nobody's, which no event can have. */
const TENANT_AS_KEY = '\x01';

export async function eraseTenant(database: Statements, tenant: string): Promise<void> {
  await database.change(
    `INSERT INTO delivery.erased (until, tenant, hash) VALUES ($3, $1::text, ${erasedHash('key', '$1', '$2')})
     ON CONFLICT (tenant, hash) DO UPDATE SET until = excluded.until`,
    [NOBODY, TENANT_AS_KEY + tenant, clock.date()],
  );
  await eraseUnasked(database, NOBODY, []);
}

/** The places of the records that were written before their tenant was deleted. */
export function ofDeletedTenants(database: Statements, records: Named[]): Promise<Set<number>> {
  const named = records.map(({ tenant, publishedAt }) => ({
    tenant: NOBODY,
    id: null,
    key: TENANT_AS_KEY + tenant,
    publishedAt,
  }));
  return coveredAmong(database, named);
}

/** The event that a `webhook.delivery_dead` tells of. Its `lastError` may quote that event's data. */
export function eventToldOf(data: Buffer): string | undefined {
  const { eventId } = Object(data.length > 0 && JSON.parse(data.toString())) as { eventId?: unknown };
  return typeof eventId === 'string' && !eventId.includes('\0') ? eventId : undefined;
}

/** Starts an erasure that nobody follows. With no ids, it only has the topics cleared of what was erased before. */
export async function eraseUnasked(database: Statements, tenant: string, eventIds: string[]): Promise<void> {
  await database.change(
    `INSERT INTO delivery.jobs (id, created_at, tenant, kind, choice, is_paced)
     VALUES ($1, $2, $3, 'erase', jsonb_build_object('eventIds', $4::text[]), cardinality($4) = 0)`,
    [`job_${sortableId(clock.now())}`, clock.date(), tenant, eventIds],
  );
}

/** Call it once they are stored: an erasure then either finds such a notice, or is found here. */
export async function eraseLateNotices(
  database: Statements,
  stored: { event: WebhookEvent }[],
): Promise<void> {
  const notices = stored
    .filter(({ event }) => event.type === 'webhook.delivery_dead')
    .map(({ event }) => event);
  const told = notices.map(({ tenant, data }) => ({
    tenant,
    id: eventToldOf(data) ?? null,
    publishedAt: clock.now(),
  }));
  const late = await coveredAmong(database, told, true);
  for (const place of late) await eraseUnasked(database, notices[place]!.tenant, [notices[place]!.id]);
}
