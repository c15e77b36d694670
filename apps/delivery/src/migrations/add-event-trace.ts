import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

/** An event keeps its `traceparent`, so that a retry in another process still joins its trace. */
export class AddEventTrace1797840000000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE delivery.events ADD trace text');
  }
}
