import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class ConfirmAddresses1798851600000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Mail addresses that have been asked whether they want a tenant's alerts.
      CREATE TABLE delivery.addresses (
        asked_at timestamptz NOT NULL,
        confirmed_at timestamptz,
        tenant text COLLATE "C" NOT NULL,
        address text COLLATE "C" NOT NULL,  -- in lower case
        token text COLLATE "C" NOT NULL UNIQUE,
        PRIMARY KEY (tenant, address)
      );
      CREATE INDEX addresses_unconfirmed ON delivery.addresses (asked_at) WHERE confirmed_at IS NULL;
    `);
  }
}
