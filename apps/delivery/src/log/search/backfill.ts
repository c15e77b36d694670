/* Makes what earlier releases stored searchable. A migration that read the log would stop delivery meanwhile. */
import { guidOf, sendsGuid } from '#dialects';
import type { Directory } from '#directory';
import { epochMs, type Database, type Statements } from '#postgres';
import { HOUR, pause } from '#values';
import { hasRef, indexBySubject, refIn } from '../../log-tables.js';
import { storeAliases } from '../../queue/aliases.js';

/** For what processes of the earlier release sent while the upgrade rolled. */
const SECOND_PASS_AFTER_MS = HOUR;
const ROWS_AT_ONCE = 2000;

/** A build that was cut short leaves an index that is not valid. */
const UNINDEXED = `
  SELECT t.relname AS table FROM pg_class t
  WHERE (t.oid = 'delivery.events'::regclass OR t.oid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = 'delivery.event_log'::regclass))
    AND NOT EXISTS (SELECT FROM pg_index WHERE indexrelid = to_regclass('delivery.' || t.relname || '_by_subject') AND indisvalid)
  ORDER BY 1`;

/** A batch's deliveries share the time of their attempt, and left in the order of their ids. */
const BATCHES = `
  WITH batched AS (
    ${['queue', 'finished', 'delivery_log'].map((table) => `SELECT id, subscription_id FROM delivery.${table} WHERE dialect LIKE '%[]'`).join(' UNION ALL ')}
  ), sent AS (
    SELECT id, subscription_id, at, duration_ms FROM batched JOIN delivery.attempts ON delivery_id = id
    UNION ALL SELECT id, subscription_id, sent_at, duration_ms FROM delivery.delivery_log WHERE dialect LIKE '%[]' AND sent_at IS NOT NULL
  ), batches AS (
    SELECT at, array_agg(id ORDER BY id) AS members FROM sent GROUP BY subscription_id, at, duration_ms HAVING count(*) > 1
  )
  INSERT INTO delivery.aliases (alias, at, id, members)
  SELECT left(encode(sha256(convert_to('dlv_' || array_to_string(members, ',dlv_'), 'UTF8')), 'hex'), 32)::uuid, max(at), members[1], members
  FROM batches GROUP BY members ON CONFLICT DO NOTHING`;

const pageOf = (table: string): string => `
  WITH page AS (
    SELECT tenant, id, dialect, updated_at, row_number() OVER (ORDER BY tenant, id) AS n FROM (
      SELECT * FROM delivery.${table} WHERE (tenant, id) > ($1, $2) ORDER BY tenant, id LIMIT ${ROWS_AT_ONCE}) some_
  )
  SELECT tenant, id, n = ${ROWS_AT_ONCE} AS has_more, ${epochMs('updated_at')} AS at, CASE WHEN rtrim(dialect, '[]') = ANY ($3) THEN (
    SELECT id FROM delivery.all_events e WHERE e.tenant = d.tenant AND ${hasRef(refIn('d.id'))} LIMIT 1) END AS event_id
  FROM page d WHERE rtrim(dialect, '[]') = ANY ($3) OR n = ${ROWS_AT_ONCE} ORDER BY n`;

interface Sent {
  tenant: string;
  id: string;
  has_more: boolean;
  at: number;
  event_id: string | null;
}

async function addGuids(statements: Statements, dialects: string[], stopping: AbortSignal): Promise<void> {
  // The queue first, since its rows move on to the others.
  for (const table of ['queue', 'finished', 'delivery_log']) {
    for (let last: Partial<Sent> | undefined = { tenant: '', id: '', has_more: true }; last?.has_more;) {
      const startedAt = performance.now();
      const rows: Sent[] = await statements.rows<Sent>(pageOf(table), [last.tenant, last.id, dialects]);
      const aliases = rows.flatMap(({ tenant, id, at, event_id }) => {
        const alias = event_id && guidOf({ tenant, id: event_id });
        return alias === event_id ? [] : { alias, at, id };
      });
      if (aliases.length > 0) await statements.change(storeAliases('$1'), [JSON.stringify(aliases)]);
      last = rows.at(-1);
      await pause(performance.now() - startedAt, stopping);
    }
  }
}

export async function hasAllAliases(database: Statements): Promise<boolean> {
  return (await database.rows('SELECT FROM delivery.backfills WHERE pass = 1')).length === 0;
}

export async function backfill(
  database: Database,
  directory: Directory,
  stopping: AbortSignal,
): Promise<void> {
  const statements = database.longRunning(stopping);
  const [due] = await database.rows<{ pass: number }>(
    'SELECT pass FROM delivery.backfills WHERE due_at <= $1',
    [new Date()],
  );
  if (due) {
    const dialects = (await directory.catchUp()).dialects().filter(sendsGuid);
    await addGuids(
      statements,
      dialects.map(({ name }) => name),
      stopping,
    );
    await statements.change(BATCHES);
    await database.change(
      `WITH made AS (DELETE FROM delivery.backfills WHERE pass = $1 RETURNING pass)
       INSERT INTO delivery.backfills SELECT 2, $2 FROM made WHERE pass = 1`,
      [due.pass, new Date(Date.now() + SECOND_PASS_AFTER_MS)],
    );
  }
  for (const { table } of await database.rows<{ table: string }>(UNINDEXED)) {
    // A build waits for older snapshots, such as a backup's. Nothing but other builds and vacuums waits behind it.
    await database.session(async (runner) => {
      await runner.query('SET lock_timeout = 0');
      await runner.query(`DROP INDEX CONCURRENTLY IF EXISTS delivery.${table}_by_subject`);
      await runner.query(`CREATE INDEX CONCURRENTLY ${indexBySubject(table)}`);
    }, stopping);
  }
}
