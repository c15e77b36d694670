import type { Snapshot } from '#directory';
import { MINUTE, SECOND } from '#durations';
import { partitionFor, type KeyOrder } from '#kafka';
import type { Database } from '#postgres';
import { decodeDeliveryRecord, type RoutedEvent } from '#routing';
import { countsIn, hasPassed, type Marks } from './marks.js';

/** When the deliveries topic grows, a key's next event for a subscription may be in another partition than its last. */
export const DELIVERY_ORDER: KeyOrder = {
  keysOf({ value }) {
    const record = decodeDeliveryRecord(value);
    if (record?.kind !== 'event' || record.event.key === undefined) return [];
    return record.subscriptions.map(([id]) => `${id} ${record.event.key}`);
  },
  // Routers learn of the change within seconds, and send a key's next event only once its last is acknowledged.
  graceMs: MINUTE,
  overtakingMs: 0,
};

const CLOCK_SKEW_MS = 2 * SECOND;

/**
 * A router that died may have routed these events already, over fewer partitions. That routing stands, so a
 * subscription whose filter may have changed since is held to the mark of the partition that it had then.
 */
export async function keepFirstRouting(
  database: Database,
  directory: Snapshot,
  events: RoutedEvent[],
): Promise<void> {
  const rows = await database.rows<{ partition: number; marks: Marks }>(
    'SELECT partition, marks FROM delivery.partitions',
  );
  const marksOf = new Map(rows.map(({ partition, marks }) => [partition, marks]));
  const counts = [...new Set(rows.flatMap(({ marks }) => countsIn(marks)))];
  for (const routed of events) {
    const earlier = counts.filter((count) => count < (routed.partitions ?? 0));
    const since = (routed.event.publishedAt ?? 0) - CLOCK_SKEW_MS;
    routed.subscriptions = routed.subscriptions.filter(([id]) => {
      const hasChanged = Date.parse(directory.subscription(id)?.updatedAt ?? '') > since;
      const wasRouted = (partitions: number): boolean =>
        hasPassed(marksOf.get(partitionFor(id, partitions)) ?? {}, { ...routed, partitions });
      return !hasChanged || !earlier.some(wasRouted);
    });
  }
}
