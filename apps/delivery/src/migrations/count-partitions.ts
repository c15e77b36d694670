import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class CountPartitions1798189200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- One row, once a partition has an owner: how many partitions the subscriptions are dealt to.
      CREATE TABLE delivery.partition_count (
        is_current boolean PRIMARY KEY DEFAULT true CHECK (is_current),
        count int NOT NULL
      )`);
  }
}
