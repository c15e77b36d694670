import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class CreateAllowances1797835200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Unlogged: a crash only forgives what was counted in the last hour.
      CREATE UNLOGGED TABLE subscriptions.counters (
        name text COLLATE "C" PRIMARY KEY,
        used bigint NOT NULL,
        ends_at timestamptz NOT NULL
      );

      CREATE TABLE subscriptions.answers (
        key text COLLATE "C" PRIMARY KEY,
        fingerprint text NOT NULL,
        seed text NOT NULL,
        claimed_until timestamptz NOT NULL,
        answer text,
        ends_at timestamptz NOT NULL
      );
      CREATE INDEX ON subscriptions.answers (ends_at);
    `);
  }
}
