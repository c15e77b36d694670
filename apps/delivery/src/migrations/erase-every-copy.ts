import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class EraseEveryCopy1798855200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE delivery.jobs ADD copies_until timestamptz;  -- of an erasure: when Kafka has dropped the rest
      ALTER TABLE delivery.rejections ADD moved_to bigint;     -- its offset, once an erasure has had it written again
      CREATE INDEX rejections_of_nobody ON delivery.rejections (id) WHERE tenant IS NULL;
    `);
  }
}
