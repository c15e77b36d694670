import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/*
 * Every index but a primary key is partial, some with a predicate that all rows meet (`ref > ''`). A
 * plan made while a table is empty cannot tell indexes apart by cost, and is then kept while the table
 * grows. This way only one index can serve each of the hot statements.
 */
export class CreateQueueAndLog1797811200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Who may write for each partition of the deliveries topic, and how far each source has been taken in.
      CREATE TABLE delivery.partitions (
        partition int PRIMARY KEY,
        owner uuid NOT NULL,
        marks jsonb NOT NULL DEFAULT '{}'
      ) WITH (fillfactor = 20);

      CREATE TABLE delivery.events (
        received_at timestamptz NOT NULL,
        is_test boolean NOT NULL DEFAULT false,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        ref text COLLATE "C" NOT NULL,
        type text NOT NULL,
        key text COLLATE "C",
        module text,
        subject text,
        data_version text,
        timestamp text NOT NULL,
        trace text,                      -- its traceparent, so that a retry in another process joins its trace
        hash text NOT NULL,
        data bytea NOT NULL,
        PRIMARY KEY (tenant, id)
      );
      CREATE INDEX events_in_order ON delivery.events (tenant, ref) WHERE ref > '';
      CREATE INDEX events_by_type ON delivery.events (tenant, (lower(type) COLLATE "C"), ref) WHERE ref > '';
      CREATE INDEX events_by_key ON delivery.events (tenant, key, ref) WHERE key IS NOT NULL;
      DO $$ BEGIN
        ALTER TABLE delivery.events ALTER data SET COMPRESSION lz4;
      EXCEPTION WHEN feature_not_supported THEN
        ALTER TABLE delivery.events ALTER data SET STORAGE EXTERNAL;
      END $$;

      -- Unfinished deliveries. All the churn is here, in a table that is small when receivers keep up.
      -- An id is its event's ref and then its subscription's number, so an event's deliveries are a range.
      CREATE TABLE delivery.queue (
        seq bigint GENERATED ALWAYS AS IDENTITY,
        lane bigint NOT NULL,            -- a hash of subscription_id
        key_hash bigint,                 -- a hash of that and order_key
        created_at timestamptz NOT NULL,
        updated_at timestamptz NOT NULL,
        queued_at timestamptz NOT NULL,  -- age counts from here; a retry or replay of a finished one starts it again
        due_at timestamptz,              -- null while an earlier delivery of its key is unfinished
        scheduled_at timestamptz,        -- the schedule's next time; an attempt before it is an extra one
        not_before timestamptz,          -- the receiver's Retry-After
        first_attempt_at timestamptz,
        claim_until timestamptz,
        claim uuid,
        attempt_count int NOT NULL DEFAULT 0,
        step int NOT NULL DEFAULT 0,     -- attempts that counted against the schedule
        last_status_code smallint,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        subscription_id text COLLATE "C" NOT NULL,
        event_id text COLLATE "C" NOT NULL,
        order_key text COLLATE "C",
        last_error text,
        dialect text,
        PRIMARY KEY (tenant, id) WITH (fillfactor = 45)  -- room for a second entry when a row becomes due
      ) WITH (fillfactor = 48, vacuum_truncate = false);  -- room to claim every row of a page without touching an index
      CREATE INDEX queue_due ON delivery.queue (lane, due_at, seq) WHERE due_at IS NOT NULL;
      CREATE INDEX queue_by_key ON delivery.queue (key_hash, seq) WHERE key_hash IS NOT NULL;
      CREATE INDEX queue_by_subscription ON delivery.queue (lane, id) WITH (fillfactor = 45) WHERE subscription_id > '';

      -- A delivery moves here when it ends, and is written once.
      CREATE TABLE delivery.finished (
        lane bigint NOT NULL,
        created_at timestamptz NOT NULL,
        updated_at timestamptz NOT NULL,
        attempt_count int NOT NULL,
        last_status_code smallint,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        subscription_id text COLLATE "C" NOT NULL,
        event_id text COLLATE "C" NOT NULL,
        dead_reason text,                -- null if it succeeded
        last_error text,
        dialect text,
        PRIMARY KEY (tenant, id)
      );
      CREATE INDEX finished_by_subscription ON delivery.finished (lane, id) WHERE subscription_id > '';
      CREATE INDEX finished_dead ON delivery.finished (tenant, id) WHERE dead_reason IS NOT NULL;
      CREATE INDEX finished_dead_by_subscription ON delivery.finished (lane, id) WHERE dead_reason IS NOT NULL;

      CREATE TABLE delivery.attempts (
        at timestamptz NOT NULL,
        number int NOT NULL,
        duration_ms int NOT NULL,
        status_code smallint,
        delivery_id text COLLATE "C" NOT NULL,
        error text,
        response_body text
      );
      CREATE INDEX attempts_by_delivery ON delivery.attempts (delivery_id);

      CREATE TABLE delivery.health (
        subscription_id text COLLATE "C" PRIMARY KEY,
        tenant text COLLATE "C" NOT NULL,
        activation int NOT NULL,         -- the one that the failures below belong to
        woken_activation int NOT NULL,   -- the last one for which waiting retries were woken
        failures int NOT NULL,
        failing_since timestamptz,
        announced boolean NOT NULL DEFAULT false,
        disable_requested boolean NOT NULL DEFAULT false,
        delivery_count bigint NOT NULL,
        last_success_at timestamptz,
        last_failure_at timestamptz
      ) WITH (fillfactor = 50);

      -- Attempts by subscription, minute and latency band. Older minutes are folded into hours and days.
      CREATE TABLE delivery.stats (
        at timestamptz NOT NULL,
        duration_ms bigint NOT NULL,
        succeeded bigint NOT NULL,
        failed bigint NOT NULL,
        dead bigint NOT NULL,
        band smallint NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        subscription_id text COLLATE "C" NOT NULL,
        PRIMARY KEY (tenant, subscription_id, at, band)
      ) WITH (fillfactor = 70);

      -- A subscription's latest handshake. Its verdict reaches the subscriptions service through the outbox.
      CREATE TABLE delivery.handshakes (
        subscription_id text COLLATE "C" PRIMARY KEY,
        tenant text COLLATE "C" NOT NULL,
        round int NOT NULL,
        token text COLLATE "C" NOT NULL UNIQUE,  -- ends the link that the receiver is given
        stage text NOT NULL,                     -- trying, awaiting_link, passed or failed
        tries int NOT NULL,
        opened boolean NOT NULL,                 -- the link was opened before the receiver had answered
        due_at timestamptz NOT NULL              -- the next try, or when the link lapses
      );

      CREATE TABLE delivery.outbox (
        serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        leased_until timestamptz NOT NULL DEFAULT '-infinity',
        format smallint NOT NULL DEFAULT 1,
        note jsonb NOT NULL
      );

      CREATE TABLE delivery.replays (
        id text COLLATE "C" PRIMARY KEY,
        tenant text COLLATE "C" NOT NULL,
        subscription_id text COLLATE "C" NOT NULL,
        scope text NOT NULL,
        since timestamptz NOT NULL,
        until timestamptz NOT NULL,
        status text NOT NULL DEFAULT 'running',
        after_ref text COLLATE "C" NOT NULL,
        total int,
        scanned int NOT NULL DEFAULT 0,
        queued int NOT NULL DEFAULT 0,
        created_at timestamptz NOT NULL,
        finished_at timestamptz
      );
      CREATE INDEX replays_by_subscription ON delivery.replays (subscription_id, id);
      CREATE INDEX replays_running ON delivery.replays (id) WHERE status = 'running';
    `);
  }
}
