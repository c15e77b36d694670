import { isCollecting, type DirectoryPosition, type Snapshot } from '#directory';
import { isSystemEventType } from '#filter';
import { sortableId } from '#ids';
import { partitionFor } from '#kafka';
import { contentHash, matching, type RoutedEvent } from '#routing';
import type { Admitted } from './admission.js';

/** What is the same for every event of a batch. */
export interface Routing {
  snapshot: Snapshot;
  directory: DirectoryPosition;
  partitions: number;
  now: number;
}

/**
 * One record for each partition that has a matching subscription, so that a payload is not copied
 * for each. An event that matched nothing still gets one, for the log, unless it is a system event.
 */
export function fanOut(
  { event, tenant: { incarnation } }: Admitted,
  source: RoutedEvent['source'],
  { snapshot, directory, partitions, now }: Routing,
): [partition: number, record: RoutedEvent][] {
  const byPartition = new Map<number, RoutedEvent['subscriptions']>();
  for (const subscription of matching(snapshot.subscriptionsOf(event.tenant), event)) {
    if (!isCollecting(subscription, snapshot.dialectOf(subscription), now)) continue;
    const partition = partitionFor(subscription.id, partitions);
    const owed = byPartition.get(partition) ?? [];
    owed.push([subscription.id, subscription.number]);
    byPartition.set(partition, owed);
  }
  if (byPartition.size === 0 && !isSystemEventType(event.type))
    byPartition.set(partitionFor(event.tenant, partitions), []);
  const ref = sortableId(now);
  const hash = contentHash(event);
  return [...byPartition].map(([partition, subscriptions], index) => [
    partition,
    { kind: 'event', event, incarnation, ref, hash, subscriptions, first: index === 0, directory, source },
  ]);
}
