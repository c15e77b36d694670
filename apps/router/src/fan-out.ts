import type { DirectoryPosition, Snapshot, Subscription } from '#directory';
import { checkEventData, contentHash, matching, type RoutedEvent } from '#events';
import { isSystemEventType } from '#filter';
import { partitionFor } from '#kafka';
import type { Admitted } from '#sources';
import { sortableId, type Steps } from '#values';

/** What is the same for every event of a batch. */
export interface Routing {
  snapshot: Snapshot;
  partitions: number;
  now: number;
}

/** Where and how a record was read. */
export interface Reading extends Pick<RoutedEvent, 'source' | 'again' | 'unmarked'> {
  /** Subscriptions that were made after this time are not owed the event. */
  madeBefore?: number;
}

/** The part of routing whose cost a tenant chooses. Throws a Refusal if the event breaks its schema. */
export function* match({ event, isAccepted }: Admitted, snapshot: Snapshot): Steps<Subscription[]> {
  if (!isAccepted) yield* checkEventData(snapshot, event.tenant, event);
  return yield* matching(snapshot.subscriptionsOf(event.tenant), event, snapshot);
}

/**
 * One record for each partition that has a matching subscription, so that a payload is not copied
 * for each. An event that matched nothing still gets one, for the log, unless it is a system event.
 */
export function fanOut(
  { event, tenant: { incarnation }, ref: firstRef }: Admitted,
  matched: Subscription[],
  { source, again, unmarked, madeBefore }: Reading,
  { partitions, now }: Routing,
  directory: DirectoryPosition,
): [partition: number, record: RoutedEvent][] {
  const byPartition = new Map<number, RoutedEvent['subscriptions']>();
  for (const subscription of matched) {
    if (madeBefore !== undefined && Date.parse(subscription.createdAt) > madeBefore) continue;
    const partition = partitionFor(subscription.id, partitions);
    const owed = byPartition.get(partition) ?? [];
    owed.push([subscription.id, subscription.number]);
    byPartition.set(partition, owed);
  }
  if (byPartition.size === 0 && !isSystemEventType(event.type))
    byPartition.set(partitionFor(event.tenant, partitions), []);
  const ref = firstRef ?? sortableId(now);
  const redriven = firstRef === undefined ? undefined : true;
  const hash = contentHash(event);
  return [...byPartition].map(([partition, subscriptions], index) => [
    partition,
    {
      kind: 'event',
      event,
      incarnation,
      ref,
      hash,
      subscriptions,
      first: index === 0,
      directory,
      source,
      again,
      partitions,
      redriven,
      unmarked,
    },
  ]);
}
