import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class ServeAudiences1798894800000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE delivery.event_log ADD child text;

      

      -- Whose log has had copies of a tenant's events, also if it is that one's parent no longer.
      CREATE TABLE delivery.parents (child text, tenant text, PRIMARY KEY (child, tenant));

      -- The data of events for many tenants. Each tenant's row in the log has the pointer in place of it.
      CREATE TABLE delivery.payloads (pointer bytea PRIMARY KEY, body bytea NOT NULL);
      CREATE TABLE delivery.payload_uses (
        ref text COLLATE "C" PRIMARY KEY,
        tenant text COLLATE "C" NOT NULL,
        pointer bytea NOT NULL
      );
      CREATE INDEX ON delivery.payload_uses (tenant, ref);
      CREATE INDEX ON delivery.payload_uses (pointer);

      -- Events that are not due yet. One for many tenants has an empty tenant. One that was withdrawn stays once it is due.
      CREATE TABLE delivery.scheduled (
        at timestamptz NOT NULL,
        is_waiting boolean NOT NULL DEFAULT true,
        id text COLLATE "C" NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        scope text NOT NULL,
        ref text COLLATE "C" NOT NULL,
        key text COLLATE "C",
        incarnation text NOT NULL,
        origin text NOT NULL,
        hash text NOT NULL,
        head text NOT NULL,
        data bytea NOT NULL,
        PRIMARY KEY (id, tenant, scope)
      );
      CREATE INDEX ON delivery.scheduled (is_waiting, at, ref);
      CREATE INDEX ON delivery.scheduled (key) WHERE key IS NOT NULL;
      CREATE TABLE delivery.withdrawn_events (
        at timestamptz NOT NULL,
        id text COLLATE "C" NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        PRIMARY KEY (id, tenant)
      );

      
      -- It now also has a row for each scheduled event that has left.
      CREATE INDEX ON delivery.withdrawn (at);

      -- Each subscription is told once of each version's sunset.
      CREATE TABLE delivery.sunsets_told (
        sunset text NOT NULL,
        subscription_id text NOT NULL,
        tenant text NOT NULL,
        PRIMARY KEY (sunset, subscription_id)
      )`);
  }
}
