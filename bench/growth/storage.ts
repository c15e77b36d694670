import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Product } from '../product.js';

const TOPICS = ['events', 'deliveries'];
/** The queue and the outbox are empty again once all is delivered, and do not grow with the log. */
const TABLE_SIZES = `
  SELECT coalesce(pg_partition_root(oid), oid)::regclass::text AS name, sum(pg_total_relation_size(oid))::float8 AS bytes
  FROM pg_class WHERE relnamespace = 'delivery'::regnamespace AND relkind = 'r' AND relname NOT IN ('queue', 'outbox') GROUP BY 1`;

interface Stored {
  tables: Record<string, number>;
  topics: Record<string, number>;
  wal: number;
}

function topicBytes({ dataDir }: Product, topic: string): number {
  const folder = join(dataDir, 'kafka', 'data');
  const isSegment = new RegExp(`^hookyard\\.${topic}-\\d+/\\d+\\.log$`);
  const segments = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) =>
    isSegment.test(path),
  );
  return segments.reduce((bytes, path) => bytes + statSync(join(folder, path)).size, 0);
}

/** The bytes of each table with its indexes, of each topic, and of all the write-ahead log so far. */
export async function storedBytes(product: Product): Promise<Stored> {
  const tables = Object.fromEntries(
    (await product.sql<{ name: string; bytes: number }>(TABLE_SIZES)).map(({ name, bytes }) => [name, bytes]),
  );
  return {
    tables,
    topics: Object.fromEntries(TOPICS.map((topic) => [topic, topicBytes(product, topic)])),
    wal: await product.walBytes(),
  };
}
