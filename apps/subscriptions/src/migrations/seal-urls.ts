import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/** Has each subscription published again, so that compaction takes the records that hold whole URLs. */
export class SealUrls1798862400000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      INSERT INTO subscriptions.outbox (kind, id)
      SELECT kind, id FROM subscriptions.states WHERE kind = 'subscription' AND state IS NOT NULL`);
  }
}
