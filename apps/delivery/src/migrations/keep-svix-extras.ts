import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class KeepSvixExtras1798884000000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE delivery.event_log ADD svix text');
  }
}
