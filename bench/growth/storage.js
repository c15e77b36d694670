import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const TABLES = ['events', 'finished', 'attempts', 'stats'];
const TOPICS = ['events', 'deliveries'];

function topicBytes({ dataDir }, topic) {
  const partition = join(dataDir, 'kafka', 'data', `hookyard.${topic}-0`);
  const segments = readdirSync(partition).filter((file) => file.endsWith('.log'));
  return segments.reduce((bytes, file) => bytes + statSync(join(partition, file)).size, 0);
}

/** The bytes of each table with its indexes, of each topic, and of all the write-ahead log so far. */
export async function storedBytes(product) {
  const sizes = TABLES.map((table) => `pg_total_relation_size('delivery.${table}')::float8 AS ${table}`);
  const [tables] = await product.sql(`SELECT ${sizes.join()}`);
  const [{ wal }] = await product.sql(`SELECT (pg_current_wal_lsn() - '0/0')::float8 AS wal`);
  return {
    tables,
    topics: Object.fromEntries(TOPICS.map((topic) => [topic, topicBytes(product, topic)])),
    wal,
  };
}
