import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class CreateRejections1797836400000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- A searchable copy of the rejected topic. An id starts with its time.
      CREATE TABLE delivery.rejections (
        at timestamptz NOT NULL,
        size int NOT NULL,
        id text COLLATE "C" PRIMARY KEY,
        tenant text COLLATE "C",
        type text,
        key text,
        code text NOT NULL,
        reason text NOT NULL,
        origin text,
        value bytea NOT NULL
      );
      CREATE INDEX rejections_by_tenant ON delivery.rejections (tenant, id) WHERE tenant IS NOT NULL;
    `);
  }
}
