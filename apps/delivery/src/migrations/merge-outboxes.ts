import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class MergeOutboxes1798866000000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Version 1 wrote the event itself, where an alert now stands.
      UPDATE delivery.outbox SET note = jsonb_build_object('kind', 'failing', 'tenant', note #> '{notice,tenant}',
        'subscription', note #> '{notice,subscriptionId}', 'activation', 0, 'failures', note #> '{notice,details,consecutiveFailures}',
        'failingSince', (note #>> '{notice,occasion}')::bigint, 'at', extract(epoch FROM (note #>> '{notice,timestamp}')::timestamptz) * 1000)
      WHERE note ->> 'kind' = 'notice';
      UPDATE delivery.outbox SET note = note || jsonb_build_object('at', round(extract(epoch FROM now()) * 1000)) WHERE note ->> 'kind' = 'disable';
      INSERT INTO delivery.outbox (note) SELECT alert FROM delivery.alerts ORDER BY serial;
      INSERT INTO delivery.outbox (note)
      SELECT jsonb_build_object('kind', 'attempts', 'at', extract(epoch FROM at) * 1000, 'attempts', attempts::jsonb)
      FROM delivery.attempt_outbox ORDER BY serial;
      DROP TABLE delivery.alerts, delivery.attempt_outbox;

      ALTER TABLE delivery.outbox DROP format, ADD lane text GENERATED ALWAYS AS (CASE
        WHEN note ->> 'kind' = 'attempts' THEN 'attempts'
        WHEN note ->> 'kind' IN ('failing', 'disable', 'recovered', 'handshake') THEN 'alerts' ELSE 'deliveries' END) STORED;
      CREATE INDEX outbox_by_lane ON delivery.outbox (lane, serial);
      CREATE INDEX outbox_alerts ON delivery.outbox ((note ->> 'subscription'), serial) WHERE lane = 'alerts';

      ALTER TABLE delivery.jobs ADD redriven int NOT NULL DEFAULT 0, ADD skipped int NOT NULL DEFAULT 0,
        ADD rejected int NOT NULL DEFAULT 0, ADD gone int NOT NULL DEFAULT 0;
      INSERT INTO delivery.jobs (id, created_at, finished_at, tenant, kind, status, after_ref, redriven, skipped, rejected, gone, choice)
      SELECT id, created_at, finished_at, '', 'redrive', CASE WHEN finished_at IS NULL THEN 'running' ELSE 'completed' END, after_id,
        redriven, skipped, rejected, gone, jsonb_build_object('lastId', last_id, 'tenant', tenant, 'code', code, 'topic', topic, 'ids', ids)
      FROM delivery.redrives;
      DROP TABLE delivery.redrives;

      -- Version 1 kept its marks under no count of partitions.
      UPDATE delivery.partitions SET marks = coalesce((
        SELECT jsonb_object_agg(CASE WHEN key ~ '^\\d+@' THEN key ELSE (SELECT count(*) FROM delivery.partitions) || '@' || key END, value
          ORDER BY key ~ '^\\d+@')
        FROM jsonb_each(marks)), '{}');
      ALTER TABLE delivery.partitions RENAME marks TO watermarks;
      ALTER TABLE delivery.outbox RENAME note TO message;
    `);
  }
}
