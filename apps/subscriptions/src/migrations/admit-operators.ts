import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class AdmitOperators1798891200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE subscriptions.key_uses (id text PRIMARY KEY, at timestamptz NOT NULL) WITH (fillfactor = 20);

      CREATE TABLE subscriptions.sessions (
        hash text PRIMARY KEY,
        id text COLLATE "C" NOT NULL UNIQUE,
        actor text NOT NULL,
        name text NOT NULL,
        groups text[] NOT NULL,
        created_at timestamptz NOT NULL,
        ends_at timestamptz NOT NULL
      );
      CREATE INDEX ON subscriptions.sessions (actor);

      ALTER TABLE subscriptions.portal_links ADD hides_payloads boolean NOT NULL DEFAULT false;

      -- Stream events that are not on the audit topic yet. A tenant's purge leaves them here.
      CREATE TABLE subscriptions.unaudited (
        position bigint PRIMARY KEY,
        at timestamptz NOT NULL,
        kind text NOT NULL,
        id text NOT NULL,
        tenant text,
        type text NOT NULL,
        actor text NOT NULL
      );
      INSERT INTO subscriptions.unaudited SELECT position, at, kind, id, tenant, type, actor FROM subscriptions.stream_events;

      -- A copy of that topic. An id begins with its entry's time.
      CREATE TABLE subscriptions.audit (
        id text COLLATE "C" PRIMARY KEY,
        at timestamptz NOT NULL,
        actor_kind text NOT NULL,
        actor_id text,
        actor_name text,
        action text NOT NULL,
        tenant text,
        target text,
        outcome text NOT NULL
      );
      CREATE INDEX ON subscriptions.audit (tenant, id);
      CREATE INDEX ON subscriptions.audit (actor_id, id);
      CREATE INDEX ON subscriptions.audit (actor_name, id);
      CREATE INDEX ON subscriptions.audit (action, id);

      -- One row: how far it has been copied.
      CREATE TABLE subscriptions.audit_bookmark (
        is_current boolean PRIMARY KEY DEFAULT true CHECK (is_current),
        topic_id text NOT NULL,
        position bigint NOT NULL
      );
      INSERT INTO subscriptions.audit_bookmark VALUES (true, '', 0)`);
  }
}
