import { firstIdAt } from '#values';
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

/** Makes the tables of a period for so many copies, like those of the present one. The product does not know it yet. */
export async function addPeriod(
  product: Product,
  copies: number,
  startsAt: number,
): Promise<{ since: string; until: string }> {
  const start = startsAt - (startsAt % DIGIT_MS);
  const [since, until] = [firstIdAt(start), firstIdAt(start + copies * DIGIT_MS)];
  for (const log of ['event_log', 'delivery_log']) {
    const [like] = await product.sql<{ parent: string; child: string }>(
      `SELECT inhparent::regclass AS parent, inhrelid::regclass AS child FROM pg_inherits
       WHERE inhrelid = (SELECT 'delivery.${log}_' || max(since) FROM delivery.log_periods)::regclass`,
    );
    await product.sql(`CREATE TABLE delivery.${log}_${since} (LIKE ${like!.child} INCLUDING ALL);
      ALTER TABLE ${like!.parent} ATTACH PARTITION delivery.${log}_${since} FOR VALUES FROM ('${since}') TO ('${until}')`);
  }
  return { since, until };
}

/** Multiplies the rows that the product really wrote, under older refs and other event ids. Filling it for real takes ten minutes. */
export async function copyLog(
  product: Product,
  tables: (keyof typeof CHANGED)[],
  copies: number,
  ...times: number[]
): Promise<void> {
  const starts = times.flatMap((startsAt) =>
    Array.from({ length: copies }, (_, n) => firstIdAt(startsAt + n * DIGIT_MS).slice(0, 6)),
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
