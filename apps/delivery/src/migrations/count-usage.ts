import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class CountUsage1798891200000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Each session has rows of its own, so that no commit waits for another's. Past days are folded into session 0.
      CREATE TABLE delivery.usage (
        day date NOT NULL,
        session int NOT NULL,
        events bigint NOT NULL,
        deliveries bigint NOT NULL,
        attempts bigint NOT NULL,
        bytes bigint NOT NULL,
        tenant text COLLATE "C" NOT NULL,
        PRIMARY KEY (day, tenant, session)
      ) WITH (fillfactor = 70)`);
  }
}
