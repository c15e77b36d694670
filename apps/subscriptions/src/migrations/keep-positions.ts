import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class KeepPositions1798880400000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- One row: the latest time that a process of the service has gone by.
      CREATE TABLE subscriptions.clock (
        is_current boolean PRIMARY KEY DEFAULT true CHECK (is_current),
        latest timestamptz NOT NULL
      ) WITH (fillfactor = 20);
      INSERT INTO subscriptions.clock (latest) VALUES ('epoch');

      -- The mark of the server on which the streams were last compared with the directory topic.
      ALTER TABLE subscriptions.publication ADD compared_on text`);
  }
}
