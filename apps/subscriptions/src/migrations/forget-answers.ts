import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class ForgetAnswers1798855200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE subscriptions.answers ADD event_id text COLLATE "C";  -- the event that it tells of, for an erasure to find
      CREATE INDEX ON subscriptions.answers (event_id) WHERE event_id IS NOT NULL;
    `);
  }
}
