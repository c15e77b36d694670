import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/** Changes only the catalog. */
export class MarkUnfiltered1799085600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE delivery.queue ADD unfiltered boolean;  -- a downgrade failed, so its filter has yet to be asked
    `);
  }
}
