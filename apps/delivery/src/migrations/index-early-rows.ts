import type { MigrationInterface, QueryRunner } from 'typeorm';
import { guidOf, PRESETS, sendsGuid } from '#dialects';
import { forwardOnly, showProgress } from '#postgres';
import { attributesOf, storable } from '../log/rejections/rejection.js';
import { storeAliases } from '../queue/aliases.js';

const ROWS_AT_ONCE = 5000;

const SENT = `(
  SELECT tenant, id, subscription_id, dialect, updated_at FROM delivery.queue
  UNION ALL SELECT tenant, id, subscription_id, dialect, updated_at FROM delivery.delivery_log)`;

/** A batch's deliveries share the time of their attempt, and left in the order of their ids. */
const BATCHES = `
  WITH sent AS (
    SELECT id, subscription_id, at, duration_ms FROM ${SENT} d JOIN delivery.attempts ON delivery_id = id WHERE d.dialect LIKE '%[]'
    UNION ALL SELECT id, subscription_id, sent_at, duration_ms FROM delivery.delivery_log WHERE dialect LIKE '%[]' AND sent_at IS NOT NULL
  ), batches AS (
    SELECT at, array_agg(id ORDER BY id) AS members FROM sent GROUP BY subscription_id, at, duration_ms HAVING count(*) > 1
  )
  INSERT INTO delivery.aliases (alias, at, id, members)
  SELECT left(encode(sha256(convert_to('dlv_' || array_to_string(members, ',dlv_'), 'UTF8')), 'hex'), 32)::uuid, max(at), members[1], members
  FROM batches GROUP BY members ON CONFLICT DO NOTHING`;

/** An operator's dialect is not known here, so each counts as one that sends a GUID. */
const MAY_HAVE_GUID = `
  SELECT tenant, id, updated_at, (SELECT id FROM delivery.event_log e WHERE e.tenant = d.tenant AND e.ref = left(d.id, 20) LIMIT 1) AS event_id
  FROM ${SENT} d WHERE rtrim(dialect, '[]') <> ALL ($1)`;

async function eachPage<Row>(
  runner: QueryRunner,
  what: string,
  query: string,
  values: unknown[],
  act: (rows: Row[]) => Promise<unknown>,
): Promise<void> {
  await runner.query(`DECLARE pages CURSOR FOR ${query}`, values);
  for (
    let done = 0, rows;
    (rows = await runner.manager.query<Row[]>(`FETCH ${ROWS_AT_ONCE} FROM pages`)).length > 0;
  ) {
    await act(rows);
    if ((done += rows.length) % (20 * ROWS_AT_ONCE) === 0) showProgress(runner, `${what}, ${done} so far`);
  }
  await runner.query('CLOSE pages');
}

/** Version 1 did not store the ids that receivers saw, nor those of rejected events, by which searches and erasures go. */
export class IndexEarlyRows1798876800000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    const rejections = 'SELECT id, value FROM delivery.rejections WHERE event_id IS NULL';
    await eachPage<{ id: string; value: Buffer }>(runner, 'rejected records', rejections, [], (rows) =>
      runner.query(
        'UPDATE delivery.rejections r SET event_id = g.event_id FROM unnest($1::text[], $2::text[]) g(id, event_id) WHERE r.id = g.id AND g.event_id IS NOT NULL',
        [rows.map(({ id }) => id), rows.map(({ value }) => storable(attributesOf(value).id))],
      ),
    );

    // Version 2 has stored them by now, unless a pass of its own was still to come.
    if ((await runner.manager.query<object[]>('SELECT FROM delivery.backfills')).length > 0) {
      showProgress(runner, 'the ids that receivers saw');
      const without = [...PRESETS.values()].filter((preset) => !sendsGuid(preset)).map(({ name }) => name);
      type Sent = { tenant: string; id: string; updated_at: Date; event_id: string | null };
      await eachPage<Sent>(runner, 'GUIDs', MAY_HAVE_GUID, [without], (rows) => {
        const aliases = rows.flatMap(({ tenant, id, updated_at, event_id }) =>
          event_id === null ? [] : { alias: guidOf({ tenant, id: event_id }), at: updated_at.getTime(), id },
        );
        return runner.query(storeAliases('$1'), [JSON.stringify(aliases)]);
      });
      await runner.query(BATCHES);
    }
    await runner.query('DROP TABLE delivery.backfills');
  }
}
