import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class KeepWithdrawals1798887600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- One row: the withdrawals before this position on their topic are in force, and all are on the server with this mark.
      CREATE TABLE delivery.withdrawals (
        is_current boolean PRIMARY KEY DEFAULT true CHECK (is_current),
        read_on text NOT NULL,
        topic_id text NOT NULL,
        position bigint NOT NULL
      );
      INSERT INTO delivery.withdrawals VALUES (true, '', '', 0);

      -- The last word on deliveries that were cancelled, as it was read back from that topic.
      CREATE TABLE delivery.withdrawn (
        at timestamptz NOT NULL,
        is_cancelled boolean NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        PRIMARY KEY (id, tenant)
      );
      CREATE INDEX withdrawn_cancelled ON delivery.withdrawn (id) WHERE is_cancelled`);
  }
}
