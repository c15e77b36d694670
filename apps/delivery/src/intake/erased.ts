/*
 * An erased event keeps its row, so that its id is still known, with empty data, which no JSON is. Its record may come
 * again from Kafka, so `delivery.erased` keeps a hash of each key and id that was erased.
 */
import { time, type Statements } from '#postgres';
import { Refusal } from '#refusals';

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

/** Whether an erasure covers the event `g`, which has a `tenant`, `id`, `key` and `published_at` in milliseconds. */
export const IS_COVERED = `EXISTS (
  SELECT FROM delivery.erased x WHERE x.tenant = g.tenant AND x.until >= ${time('g.published_at')}
    AND x.hash IN (${erasedHash('id', 'g.tenant', 'g.id')}, ${erasedHash('key', 'g.tenant', 'g.key')}) OFFSET 0)`;

export interface Named {
  tenant: string | null;
  id: string | null;
  key?: string | null;
  publishedAt: number;
}

/** The places of the events that an erasure covers. */
export async function coveredAmong(database: Statements, events: Named[]): Promise<Set<number>> {
  if (events.length === 0) return new Set();
  const rows = await database.rows<{ place: number }>(
    `SELECT n::int - 1 AS place FROM unnest($1::text[], $2::text[], $3::text[], $4::float8[])
       WITH ORDINALITY g(tenant, id, key, published_at, n) WHERE ${IS_COVERED}`,
    (['tenant', 'id', 'key', 'publishedAt'] as const).map((name) => events.map((event) => event[name])),
  );
  return new Set(rows.map(({ place }) => place));
}
