import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class NarrowPortalLinks1798851600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`ALTER TABLE subscriptions.portal_links ADD withheld text[] NOT NULL DEFAULT '{}'`);
  }
}
