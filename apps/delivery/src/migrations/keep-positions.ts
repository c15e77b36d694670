import type { MigrationInterface, QueryRunner } from 'typeorm';
import { forwardOnly } from '#postgres';

export class KeepPositions1798880400000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- One row: the latest time that a process of the service has gone by.
      CREATE TABLE delivery.clock (
        is_current boolean PRIMARY KEY DEFAULT true CHECK (is_current),
        latest timestamptz NOT NULL
      ) WITH (fillfactor = 20);
      INSERT INTO delivery.clock (latest) VALUES ('epoch');

      -- How far each consumer group has stored a partition's records here. Kafka's offset is never further.
      CREATE TABLE delivery.offsets (
        reader text NOT NULL,
        partition int NOT NULL,
        position jsonb NOT NULL,
        PRIMARY KEY (reader, partition)
      ) WITH (fillfactor = 20);

      -- Where each partition of events ended when the erasure was asked for, by "topic/partition".
      ALTER TABLE delivery.erased ADD ends jsonb`);
  }
}
