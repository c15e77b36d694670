import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/** Reads no table of the log. Its indexes by subject and its aliases are made later, by `log/search/backfill.ts`. */
export class TakeControl1798185600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE delivery.jobs (
        created_at timestamptz NOT NULL,
        settled_at timestamptz,          -- of an erasure: since when intake is sure to heed it
        finished_at timestamptz,
        deliveries int NOT NULL DEFAULT 0,
        events int NOT NULL DEFAULT 0,
        rejections int NOT NULL DEFAULT 0,
        id text COLLATE "C" PRIMARY KEY,
        tenant text COLLATE "C" NOT NULL,
        subscription_id text COLLATE "C",
        kind text NOT NULL,
        choice jsonb                     -- cleared at the end, since a key may name a person
      );
      CREATE INDEX jobs_running ON delivery.jobs (tenant, subscription_id, id) WHERE finished_at IS NULL;

      -- Keys and event ids that must not come back from Kafka.
      CREATE TABLE delivery.erased (
        until timestamptz NOT NULL,      -- what is published later is a new event
        tenant text COLLATE "C" NOT NULL,
        hash bytea NOT NULL,
        PRIMARY KEY (tenant, hash)
      );

      -- Ids that receivers saw and that cannot be turned back: an event's GUID, and a batch's hash.
      CREATE TABLE delivery.aliases (
        alias uuid NOT NULL,
        at timestamptz NOT NULL,         -- of the last attempt that bore it
        id text COLLATE "C" NOT NULL,    -- the delivery, or a batch's first
        members text[] COLLATE "C",      -- all of a batch
        PRIMARY KEY (alias, id)
      );
      CREATE INDEX aliases_by_time ON delivery.aliases (at);

      -- Passes over the log that are still to be made, for the aliases that earlier releases did not store.
      CREATE TABLE delivery.backfills (pass int PRIMARY KEY, due_at timestamptz NOT NULL);
      INSERT INTO delivery.backfills VALUES (1, '-infinity');

      -- Notices about receivers. Each subscription's leave in order.
      CREATE TABLE delivery.alerts (
        serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        leased_until timestamptz NOT NULL DEFAULT '-infinity',
        subscription_id text COLLATE "C" NOT NULL,
        alert jsonb NOT NULL
      );
      CREATE INDEX alerts_by_subscription ON delivery.alerts (subscription_id, serial);

      -- Alerts to be mailed. A row stays for an hour after that, and counts against its tenant's limit.
      CREATE TABLE delivery.mails (
        serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        created_at timestamptz NOT NULL,
        due_at timestamptz NOT NULL,
        sent_at timestamptz,
        id text COLLATE "C" NOT NULL UNIQUE,
        tenant text COLLATE "C" NOT NULL,
        recipients text[] NOT NULL,
        alert jsonb NOT NULL
      );
      CREATE INDEX mails_by_tenant ON delivery.mails (tenant, serial);

      -- For the attempts topic. A row names the attempts of one commit.
      CREATE TABLE delivery.attempt_outbox (
        serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        at timestamptz NOT NULL,
        leased_until timestamptz NOT NULL DEFAULT '-infinity',
        attempts json NOT NULL
      );

      -- The whole installation's counts for each minute.
      CREATE TABLE delivery.totals (
        at timestamptz PRIMARY KEY,
        events bigint NOT NULL,
        succeeded bigint NOT NULL,
        failed bigint NOT NULL,
        dead bigint NOT NULL,
        rejected bigint NOT NULL
      ) WITH (fillfactor = 50);

      ALTER TABLE delivery.rejections ADD event_id text;
      ALTER TABLE delivery.health
        ADD alerted boolean NOT NULL DEFAULT false,  -- its owner was told that it fails, or is disabled
        ADD mended boolean NOT NULL DEFAULT false;   -- and a request has succeeded since
      UPDATE delivery.health SET alerted = true WHERE announced OR disable_requested;
    `);
  }
}
