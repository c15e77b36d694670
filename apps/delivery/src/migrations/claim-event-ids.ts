import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class ClaimEventIds1798858800000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- The source whose CloudEvent keeps an id as it is. The gateway answers with it before the log has the event.
      CREATE TABLE delivery.id_claims (
        at timestamptz NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        id text COLLATE "C" NOT NULL,
        scope text NOT NULL,
        PRIMARY KEY (tenant, id)
      );
      CREATE INDEX id_claims_by_time ON delivery.id_claims (at);
    `);
  }
}
