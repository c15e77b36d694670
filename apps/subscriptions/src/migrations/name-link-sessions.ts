import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class NameLinkSessions1798884000000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(
      `ALTER TABLE subscriptions.portal_links ADD session_id text, ADD feature_flags text[] NOT NULL DEFAULT '{}'`,
    );
  }
}
