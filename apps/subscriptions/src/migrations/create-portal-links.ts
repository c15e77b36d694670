import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class CreatePortalLinks1797836400000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE subscriptions.portal_links (
        hash text COLLATE "C" PRIMARY KEY,
        id text COLLATE "C" NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        incarnation text NOT NULL,
        permissions text[] NOT NULL,
        created_by text COLLATE "C" NOT NULL,
        maker_mark text NOT NULL,
        created_at timestamptz NOT NULL,
        expires_at timestamptz NOT NULL,
        UNIQUE (tenant, id)
      );
      CREATE INDEX ON subscriptions.portal_links (expires_at);
    `);
  }
}
