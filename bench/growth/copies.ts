import { sortableFloor } from '#values';
import type { Product } from '../product.js';

/** The first six digits of a ref count this many milliseconds. */
const DIGIT_MS = 32 ** 4;
type Changes = Record<string, 'ref' | 'event'>;
/** The columns that differ in each copy. `ref` also stands for the delivery ids that start with one. */
const CHANGED = {
  events: { ref: 'ref', id: 'event' },
  event_log: { ref: 'ref', id: 'event' },
  event_ids: { ref: 'ref', id: 'event' },
  finished: { id: 'ref', event_id: 'event' },
  delivery_log: { id: 'ref' },
  attempts: { delivery_id: 'ref' },
} satisfies Record<string, Changes>;

/** The bounds of the refs that so many copies get, if they start at that time. */
export function periodOf(copies: number, startsAt: number): { since: string; until: string } {
  const since = startsAt - (startsAt % DIGIT_MS);
  return { since: sortableFloor(since), until: sortableFloor(since + copies * DIGIT_MS) };
}

/** Multiplies the rows that the product really wrote, under older refs and other event ids. Filling it for real takes ten minutes. */
export async function copyLog(
  product: Product,
  tables: (keyof typeof CHANGED)[],
  copies: number,
  ...times: number[]
): Promise<void> {
  const starts = times.flatMap((startsAt) =>
    Array.from({ length: copies }, (_, n) => sortableFloor(startsAt + n * DIGIT_MS).slice(0, 6)),
  );
  for (const table of tables) {
    const query = `SELECT attname FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 ORDER BY attnum`;
    const changes: Changes = CHANGED[table];
    const values = (await product.sql<{ attname: string }>(query, [`delivery.${table}`])).map(
      ({ attname }) => {
        const kind = changes[attname];
        return kind === 'ref' ? `$1 || substr(${attname}, 7)` : kind ? `$1 || ${attname}` : attname;
      },
    );
    const client = await product.connect();
    await client.query(`CREATE TEMP TABLE written AS TABLE delivery.${table}`);
    for (const start of starts)
      await client.query(`INSERT INTO delivery.${table} SELECT ${values.join()} FROM written`, [start]);
    await client.query(`VACUUM ANALYZE delivery.${table}`);
    await client.end();
  }
  await product.sql('CHECKPOINT');
}
