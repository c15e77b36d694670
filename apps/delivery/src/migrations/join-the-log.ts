import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly, showProgress } from '#postgres';

/*
 * The plain tables `events` and `finished` become the kept partitions of the log, so no payload is copied. Each class is
 * a transaction of its own: a run that is killed goes on with the one that it was in.
 */

const BY_SUBJECT = '(tenant, hashtextextended(subject, 0), ref) WHERE subject IS NOT NULL';

async function runSteps(runner: QueryRunner, table: string, steps: string[]): Promise<void> {
  for (const [done, step] of steps.entries()) {
    showProgress(runner, `the log's ${table}, step ${done + 1} of ${steps.length}`);
    await runner.query(step);
  }
}

/** Makes `log` the parent of its periods and of `plain`, which must have the same columns by now. */
function join(log: string, plain: string): string {
  return `
    ALTER TABLE delivery.${log} RENAME TO ${log}_periods;
    ALTER TABLE delivery.${plain} RENAME TO ${log}_kept;
    ALTER TABLE delivery.${log}_periods ADD is_kept boolean NOT NULL DEFAULT false;
    ALTER TABLE delivery.${log}_kept ADD is_kept boolean NOT NULL DEFAULT true;
    CREATE TABLE delivery.${log} (LIKE delivery.${log}_periods INCLUDING DEFAULTS INCLUDING STORAGE INCLUDING COMPRESSION) PARTITION BY LIST (is_kept);
    ALTER TABLE delivery.${log} ATTACH PARTITION delivery.${log}_periods FOR VALUES IN (false);
    ALTER TABLE delivery.${log} ATTACH PARTITION delivery.${log}_kept FOR VALUES IN (true)`;
}

export class JoinEvents1798869600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    // A build that was cut short has left its index invalid.
    const invalid = await runner.manager.query<{ name: string }[]>(
      `SELECT indexrelid::regclass::text AS name FROM pg_index WHERE NOT indisvalid AND indexrelid::regclass::text LIKE 'delivery.%by_subject'`,
    );
    for (const { name } of invalid) await runner.query(`DROP INDEX ${name}`);
    await runSteps(runner, 'events', [
      `INSERT INTO delivery.event_ids (tenant, id, ref) SELECT tenant, id, ref FROM delivery.events ORDER BY tenant, id
       ON CONFLICT (tenant, id) DO UPDATE SET ref = excluded.ref WHERE event_ids.ref <> excluded.ref`,
      `DROP VIEW delivery.all_events;
       DROP INDEX delivery.events_in_order, delivery.events_by_type;
       ALTER TABLE delivery.events DROP CONSTRAINT events_pkey, ADD PRIMARY KEY (tenant, ref)`,
      `CREATE INDEX events_by_type ON delivery.events (tenant, (lower(type) COLLATE "C"), ref) WHERE type > ''`,
      `CREATE INDEX IF NOT EXISTS events_by_subject ON delivery.events ${BY_SUBJECT};
       CREATE INDEX event_log_by_subject ON delivery.event_log ${BY_SUBJECT}`,
      join('event_log', 'events'),
      `UPDATE delivery.queue q SET bytes = coalesce((
         SELECT octet_length(data) FROM delivery.event_log e WHERE e.tenant = q.tenant AND e.ref = left(q.id, 20) LIMIT 1), 0)
       WHERE bytes IS NULL;
       ALTER TABLE delivery.queue ALTER bytes SET NOT NULL`,
    ]);
  }
}

export class JoinDeliveries1798873200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    const lane = 'hashtextextended(subscription_id, 0)';
    await runSteps(runner, 'deliveries', [
      `ALTER TABLE delivery.finished DROP lane, DROP event_id, ADD sent_at timestamptz, ADD duration_ms int, ADD response_body text, ADD details text;
       -- Version 1 could leave a test in both. The queue's row is the later one.
       DELETE FROM delivery.finished f USING delivery.queue q WHERE f.tenant = q.tenant AND f.id = q.id`,
      `CREATE INDEX finished_by_subscription ON delivery.finished (${lane}, left(id, 8))`,
      `CREATE INDEX finished_dead_by_subscription ON delivery.finished (${lane}, id) WHERE dead_reason IS NOT NULL`,
      join('delivery_log', 'finished'),
    ]);
  }
}
