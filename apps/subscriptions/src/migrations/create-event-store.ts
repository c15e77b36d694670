import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class CreateEventStore1797811200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE subscriptions.stream_events (
        position bigserial PRIMARY KEY,
        kind text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        tenant text COLLATE "C",
        version int NOT NULL,
        type text NOT NULL,
        format smallint NOT NULL,
        data text NOT NULL,
        actor text NOT NULL,
        at timestamptz NOT NULL,
        UNIQUE (kind, id, version)
      );
      CREATE INDEX ON subscriptions.stream_events (tenant);

      CREATE TABLE subscriptions.states (
        kind text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        tenant text COLLATE "C",
        first_position bigint NOT NULL,
        position bigint NOT NULL,
        labels text[] NOT NULL,
        state text,
        PRIMARY KEY (kind, id)
      );
      CREATE INDEX ON subscriptions.states (tenant, kind, first_position);
      CREATE INDEX ON subscriptions.states (kind, first_position);

      CREATE TABLE subscriptions.outbox (
        serial bigserial PRIMARY KEY,
        kind text NOT NULL,
        id text NOT NULL,
        notice text
      );

      -- The generation of the directory topic that this database wrote. A topic with another is written anew.
      CREATE TABLE subscriptions.publication (generation bigint PRIMARY KEY);
      INSERT INTO subscriptions.publication VALUES (0);
    `);
  }
}
