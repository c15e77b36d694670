import type { DirectoryPosition, Subscription, Tenant } from '#directory';
import {
  checkEventData,
  contentHash,
  eventFor,
  matching,
  parentsCopy,
  type DeliveryRecord,
  type Matcher,
  type Part,
  type RoutedEvent,
  type TrackedEvent,
} from '#events';
import { isSystemEventType } from '#filter';
import { partitionFor } from '#kafka';
import type { Admitted } from '#sources';
import { derivedId, sortableId, type Steps } from '#values';

/** What is the same for every event of a batch. */
export interface Routing extends Matcher {
  partitions: number;
  now: number;
}

/** Where and how a record was read. */
export interface Reading extends Pick<RoutedEvent, 'source' | 'again' | 'unmarked'> {
  /** Subscriptions that were made after this time are not owed the event. */
  madeBefore?: number;
}

/** The subscriptions of one tenant that get an event. */
export interface Matched {
  tenant: Pick<Tenant, 'id' | 'incarnation'>;
  event: TrackedEvent;
  subscriptions: Subscription[];
  /** Those of them whose filter could not be asked. */
  unfiltered: Set<Subscription>;
}

export type Copy = [partition: number, record: DeliveryRecord];

/** Throws a Refusal if the event breaks its schema. */
export function* check({ event, isAccepted }: Admitted, { snapshot }: Routing): Steps<void> {
  if (!isAccepted) yield* checkEventData(snapshot, event.tenant, event);
}

/** Even if its time has passed: it may have been withdrawn, and must not overtake one that was due before it. */
export function isForLater({ event }: Admitted): boolean {
  return event.deliverAt !== undefined;
}

function* matchIn(tenant: Matched['tenant'], event: TrackedEvent, routing: Routing): Steps<Matched> {
  const unfiltered = new Set<Subscription>();
  const subscriptions = yield* matching(
    routing.snapshot.subscriptionsOf(tenant.id),
    event,
    routing,
    unfiltered,
  );
  return { tenant, event, subscriptions, unfiltered };
}

/** The part of routing whose cost a tenant chooses. A parent that takes its children's events comes second. */
export function* match(tenant: Admitted['tenant'], event: TrackedEvent, routing: Routing): Steps<Matched[]> {
  const { snapshot } = routing;
  const all = [yield* matchIn(tenant, event, routing)];
  const parent = tenant.parent && !isSystemEventType(event.type) ? snapshot.tenant(tenant.parent) : undefined;
  if (parent && snapshot.subscriptionsOf(parent.id).some(({ includeChildren }) => includeChildren))
    all.push(yield* matchIn(parent, parentsCopy(event, parent.id), routing));
  return all;
}

/** For an event of one tenant. One that is for later is matched when it is due. */
export function* matchIfDue(admitted: Admitted, routing: Routing): Steps<Matched[]> {
  return isForLater(admitted) ? [] : yield* match(admitted.tenant, admitted.event, routing);
}

export function* checkAndMatch(admitted: Admitted, routing: Routing): Steps<Matched[]> {
  yield* check(admitted, routing);
  return yield* matchIfDue(admitted, routing);
}

/** An event that matched nothing still gets a place, for the log, unless it is a system event. */
function byPartition(
  { event, subscriptions, unfiltered }: Matched,
  { madeBefore }: Reading,
  { partitions }: Routing,
): [number, RoutedEvent['subscriptions']][] {
  const places = new Map<number, RoutedEvent['subscriptions']>();
  for (const subscription of subscriptions) {
    if (madeBefore !== undefined && Date.parse(subscription.createdAt) > madeBefore) continue;
    const partition = partitionFor(subscription.id, partitions);
    const owed = places.get(partition) ?? [];
    const { id, number } = subscription;
    owed.push(unfiltered.has(subscription) ? [id, number, true] : [id, number]);
    places.set(partition, owed);
  }
  if (places.size === 0 && !isSystemEventType(event.type))
    places.set(partitionFor(event.tenant, partitions), []);
  return [...places];
}

/** Each tenant's event has a ref of its own. Those of a redriven one keep its place. */
function refFor({ ref, tenant }: Admitted, { event }: Matched, now: number): string {
  if (ref === undefined) return sortableId(now);
  return event.tenant === tenant.id
    ? ref
    : ref.slice(0, 10) + derivedId('ref', ref, event.tenant, event.id).slice(-10);
}

/** One record for each partition that has a matching subscription, so that a payload is not copied for each. */
export function fanOut(
  admitted: Admitted,
  all: Matched[],
  reading: Reading,
  routing: Routing,
  directory: DirectoryPosition,
): Copy[] {
  const [{ event }, { source, again, unmarked }, { partitions, now }] = [admitted, reading, routing];
  const redriven = admitted.ref === undefined ? undefined : true;
  const hash = contentHash(event);
  if (isForLater(admitted)) {
    const { incarnation } = admitted.tenant;
    return [
      [
        partitionFor(event.key ?? event.id, partitions),
        { kind: 'scheduled', event, incarnation, ref: sortableId(now), hash, source },
      ],
    ];
  }

  const copies: Copy[] = [];
  const shared = new Map<number, Part[]>();
  for (const matched of all) {
    const [{ id: tenant, incarnation }, ref] = [matched.tenant, refFor(admitted, matched, now)];
    for (const [index, [partition, subscriptions]] of byPartition(matched, reading, routing).entries()) {
      const first = index === 0;
      if (matched.event === event)
        copies.push([
          partition,
          {
            kind: 'event',
            event,
            incarnation,
            ref,
            hash,
            subscriptions,
            first,
            directory,
            source,
            again,
            partitions,
            redriven,
            unmarked,
          },
        ]);
      else
        (shared.get(partition) ?? shared.set(partition, []).get(partition)!).push({
          tenant,
          incarnation,
          ref,
          subscriptions,
          first,
          child: matched.event.child,
        });
    }
  }
  for (const [partition, parts] of shared)
    copies.push([
      partition,
      {
        kind: 'shared',
        event: eventFor('', event),
        hash,
        directory,
        source,
        again,
        partitions,
        redriven,
        parts,
      },
    ]);
  return copies;
}
