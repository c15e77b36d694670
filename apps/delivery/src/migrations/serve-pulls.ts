import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/** Changes only the catalog. The tables are in the order of a commit's own locks. */
export class ServePulls1798898400000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE delivery.partitions ADD address text;  -- where gateways reach its owner
      ALTER TABLE delivery.health ADD absent_at timestamptz;  -- when its owner was last told that nobody pulls
    `);
  }
}
