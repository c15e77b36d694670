import type { Database } from '#postgres';

/** A subscription's partition, and the count of partitions that it was worked out with. */
export type Place = [partition: number, count: number];

const OUTDATED = 'The deliveries topic has another number of partitions now';

/**
 * Whoever changes a subscription's rows in the queue holds the lock of its partition until the commit.
 * So an intake and a result never miss each other's rows, even while two processes overlap.
 */
export function lockPartition(partition: string): string {
  return `pg_advisory_xact_lock(hashtext('hookyard partition'), ${partition})`;
}

/** Follows the locks. By another count they are the wrong ones, and the work fails as if the server were away. */
export function checkCount(count: string): string {
  return `IF (SELECT count FROM delivery.partition_count WHERE is_current = true) <> ${count} THEN
      RAISE serialization_failure USING MESSAGE = '${OUTDATED}';
    END IF`;
}

export function isOutdatedCount(error: unknown): boolean {
  return (error as Error).message === OUTDATED;
}

/** Statements of a routine. */
export function lockPlace(place: string): string {
  return `PERFORM ${lockPartition(`${place}[1]`)}; ${checkCount(`${place}[2]`)}`;
}

/** As `lockPlace`, for work that only the partition's owner may do. */
export function lockOwnPlace(place: string, owner: string): string {
  return `${lockPlace(place)};
    IF (SELECT owner FROM delivery.partitions WHERE partition = ${place}[1]) <> ${owner} THEN
      RAISE serialization_failure USING MESSAGE = 'The partition has another owner';
    END IF`;
}

/** A change waits for every partition's lock, so no work that was begun by the old count outlasts it. */
export async function storeCount(database: Database, count: number): Promise<void> {
  const [stored] = await database.rows<{ count: number }>('SELECT count FROM delivery.partition_count');
  if (stored?.count === count) return;
  await database.rows(
    `INSERT INTO delivery.partition_count (count)
     SELECT $1::int FROM generate_series(0, $2::int - 1) p, ${lockPartition('p')} HAVING count(*) > 0
     ON CONFLICT (is_current) DO UPDATE SET count = excluded.count`,
    [count, Math.max(count, stored?.count ?? 0)],
  );
}
