import type { Snapshot } from '#directory';
import { decodeDeliveryRecord, eventsIn, type RoutedEvent } from '#events';
import { partitionFor, type KeyOrder } from '#kafka';
import type { Database } from '#postgres';
import { MINUTE, SECOND } from '#values';
import { countsIn, hasPassed, type Watermarks } from './watermarks.js';

/** When the deliveries topic grows, a key's next event for a subscription may be in another partition than its last. */
export const DELIVERY_ORDER: KeyOrder = {
  keysOf({ value }) {
    const record = decodeDeliveryRecord(value);
    if (!record || !('event' in record) || record.event.key === undefined) return [];
    if (record.kind === 'scheduled') return [`scheduled ${record.event.key}`];
    return eventsIn(record).flatMap(({ subscriptions }) =>
      subscriptions.map(([id]) => `${id} ${record.event.key}`),
    );
  },
  // Routers learn of the change within seconds, and send a key's next event only once its last is acknowledged.
  graceMs: MINUTE,
  overtakingMs: 0,
};

const CLOCK_SKEW_MS = 2 * SECOND;

interface KnownMarks {
  version: string;
  watermarks: Watermarks;
  counts: number[];
}

/**
 * A router that died may have routed these events already, over fewer partitions. That routing stands, so a
 * subscription whose filter may have changed since is held to the watermark of the partition that it had then.
 */
export class FirstRoutings {
  #known = new Map<number, KnownMarks>();

  constructor(private readonly database: Database) {}

  async keep(directory: Snapshot, events: RoutedEvent[]): Promise<void> {
    const hasChanged = (id: string, { event }: RoutedEvent): boolean =>
      Date.parse(directory.subscription(id)?.updatedAt ?? '') > (event.publishedAt ?? 0) - CLOCK_SKEW_MS;
    const doubtful = events.filter((routed) => routed.subscriptions.some(([id]) => hasChanged(id, routed)));
    if (doubtful.length === 0) return;
    const known = await this.#readMarks();
    const counts = [...new Set([...known.values()].flatMap((one) => one.counts))];
    for (const routed of doubtful) {
      const { source, incarnation } = routed;
      const earlier = counts.filter((count) => count < routed.partitions);
      routed.subscriptions = routed.subscriptions.filter(([id]) => {
        const wasRouted = (partitions: number): boolean =>
          hasPassed(known.get(partitionFor(id, partitions))?.watermarks ?? {}, {
            source,
            incarnation,
            partitions,
          });
        return !hasChanged(id, routed) || !earlier.some(wasRouted);
      });
    }
  }

  /** Every partition's watermarks together can be a megabyte, so only the rows that have changed are read again. */
  async #readMarks(): Promise<Map<number, KnownMarks>> {
    // A copy, since another partition's answer may be older and still come later.
    const known = new Map(this.#known);
    const rows = await this.database.rows<{ partition: number; version: string; watermarks: Watermarks }>(
      `SELECT partition, version, watermarks FROM delivery.partitions, concat(partition, ' ', xmin) AS version
       WHERE version <> ALL($1::text[])`,
      [[...known.values()].map(({ version }) => version)],
    );
    for (const { partition, version, watermarks } of rows)
      known.set(partition, { version, watermarks, counts: [...new Set(countsIn(watermarks))] });
    return (this.#known = known);
  }
}
