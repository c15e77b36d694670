import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class KeepWithdrawals1798887600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- One row: the withdrawals before this position on their topic are in force, and all are on the server with this mark.
      CREATE TABLE subscriptions.withdrawals (
        is_current boolean PRIMARY KEY DEFAULT true CHECK (is_current),
        read_on text NOT NULL,
        topic_id text NOT NULL,
        position bigint NOT NULL
      );
      INSERT INTO subscriptions.withdrawals VALUES (true, '', '', 0)`);
  }
}
