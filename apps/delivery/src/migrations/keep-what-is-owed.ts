import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/** The number that an id's digits of time and count stand for, in base 32. */
const POSITION = Array.from(
  { length: 12 },
  (_, n) =>
    `((strpos('0123456789abcdefghijklmnopqrstuv', substr(id, ${13 - n}, 1)) - 1)::bigint << ${5 * n})`,
).join(' + ');

export class KeepWhatIsOwed1798848000000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- An earlier process would queue deliveries out of their order. It loses its partitions, and cannot write itself in again.
      SELECT pg_advisory_xact_lock(hashtext('hookyard partition'), partition) FROM (SELECT partition FROM delivery.partitions ORDER BY 1) p;
      DROP FUNCTION delivery.check_owner CASCADE;
      ALTER TABLE delivery.partitions DROP upgraded_owner, DROP upgraded_at, ADD owned_since timestamptz;
      UPDATE delivery.partitions SET owner = gen_random_uuid(), owned_since = now();
      ALTER TABLE delivery.partitions ALTER owned_since SET NOT NULL;

      ALTER TABLE delivery.queue
        ALTER seq DROP IDENTITY,         -- now its event's position, or more if that would pass an earlier row of its key
        ALTER seq SET DEFAULT 0,
        ADD requeued boolean,            -- it joined its key's line late, so a later event may have arrived
        ADD displaced boolean;           -- earlier ones joined the line while it was being sent
      UPDATE delivery.queue q SET seq = n.seq FROM (
        SELECT place, rank + max(position - rank) OVER (PARTITION BY line ORDER BY rank) AS seq FROM (
          SELECT *, row_number() OVER (PARTITION BY line ORDER BY seq) AS rank FROM (
            SELECT ctid AS place, seq, ${POSITION} AS position, coalesce(key_hash::text, id) AS line FROM delivery.queue
          ) lines
        ) ranked
      ) n WHERE q.ctid = n.place;

      -- Deliveries that were given up, and those that a subscription skipped.
      CREATE TABLE delivery.owed (
        at timestamptz NOT NULL,
        is_skipped boolean NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        subscription_id text COLLATE "C" NOT NULL,
        PRIMARY KEY (tenant, id)
      );
      INSERT INTO delivery.owed
      SELECT d.updated_at, false, d.tenant, d.id, d.subscription_id FROM (
        SELECT updated_at, tenant, id, subscription_id, dead_reason FROM delivery.delivery_log WHERE dead_reason IS NOT NULL
        UNION ALL SELECT updated_at, tenant, id, subscription_id, dead_reason FROM delivery.finished WHERE dead_reason IS NOT NULL
      ) d
      WHERE dead_reason NOT IN ('cancelled', 'subscription_deleted')
        AND EXISTS (SELECT FROM delivery.all_events e WHERE e.tenant = d.tenant AND e.ref = left(d.id, 20) AND e.ref > ''
          AND NOT is_test AND octet_length(data) > 0 OFFSET 0)
        AND NOT EXISTS (SELECT FROM delivery.attempts WHERE delivery_id = d.id AND error IS NULL OFFSET 0)
      ON CONFLICT DO NOTHING;
      CREATE INDEX owed_by_subscription ON delivery.owed (subscription_id, is_skipped, id) WHERE subscription_id > '';
      CREATE INDEX owed_by_time ON delivery.owed (at);

      -- Deliveries that were made by a second routing of their event, whose id therefore does not give their position.
      CREATE TABLE delivery.rerouted (
        at timestamptz NOT NULL,
        seq bigint NOT NULL,
        key_hash bigint NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        PRIMARY KEY (tenant, id)
      );
      CREATE INDEX rerouted_by_key ON delivery.rerouted (key_hash, seq);

      -- Nothing of a subscription is claimed while a job is putting its deliveries back in order.
      CREATE TABLE delivery.holds (
        subscription_id text COLLATE "C" NOT NULL,
        job text COLLATE "C" NOT NULL,
        PRIMARY KEY (subscription_id, job)
      );

      ALTER TABLE delivery.jobs
        ADD status text NOT NULL DEFAULT 'running',
        ADD error text,
        ADD is_paced boolean NOT NULL DEFAULT false,  -- it waits for its receiver, so no job waits for it
        ADD after_ref text COLLATE "C",               -- how far it has come
        ADD total int,
        ADD scanned int NOT NULL DEFAULT 0;
      UPDATE delivery.jobs SET status = 'completed' WHERE finished_at IS NOT NULL;
      CREATE INDEX jobs_by_subscription ON delivery.jobs (subscription_id, id) WHERE kind = 'replay';
      INSERT INTO delivery.jobs (id, created_at, finished_at, tenant, subscription_id, kind, choice, status, is_paced, after_ref, total,
        scanned, deliveries)
      SELECT id, created_at, finished_at, tenant, subscription_id, 'replay', jsonb_build_object('only', scope, 'since', since, 'until', until),
        status, true, after_ref, total, scanned, queued
      FROM delivery.replays;
      DROP TABLE delivery.replays;
    `);
  }
}
