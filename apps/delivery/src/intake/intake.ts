import { Injectable } from '@nestjs/common';
import { Directory, isCollecting, type Snapshot } from '#directory';
import {
  encodeEvent,
  meaningHash,
  rejectedEvents,
  rejectionHeaders,
  scopeOfHash,
  settleIds,
  type RoutedEvent,
} from '#events';
import { Shares } from '#fairness';
import { Producer, Topics, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { ORIGIN_HEADER, routedHeaders } from '#sources';
import { clock, oneStep } from '#values';
import { idSuffix, timeOfRef } from '../delivery-ids.js';
import { termsOf } from '../terms.js';
import { Arrivals, inParts, originOf, type Arrival, type Owed } from './arrivals.js';
import { eraseLateNotices } from './erased.js';
import { EventIds, storedTwin } from './event-ids.js';
import { FirstRoutings } from './moved-subscriptions.js';
import { Ownership } from './ownership.js';
import { dropLaterSubscriptions } from './rereading.js';
import { SetAside } from './set-aside.js';
import { advance } from './watermarks.js';

export const ID_CONFLICT = 'event_id_conflict';

function owedBy({ subscriptions, ref, redriven }: RoutedEvent, directory: Snapshot): Owed[] {
  const routedAt = redriven ? clock.now() : timeOfRef(ref);
  return subscriptions.map(([id, number, isUnfiltered]) => {
    const subscription = directory.subscription(id);
    const owed: Owed = { subscription: id, suffix: idSuffix(number), ordered: false };
    // One that was deleted since the routing still gets its delivery, which then ends visibly as dead.
    if (!subscription) return owed;
    const dialect = directory.dialectOf(subscription);
    owed.ordered = termsOf(subscription, dialect).ordered;
    if (isUnfiltered) owed.isUnfiltered = true;
    if (subscription.coalesce) owed.coalesces = true;
    if (!isCollecting(subscription, dialect, routedAt)) owed.isSkipped = true;
    return owed;
  });
}

/** Decides what routed events are owed, has them stored, and rejects those that could not be. */
@Injectable()
export class Intake {
  readonly #firstRoutings: FirstRoutings;
  readonly #ids: EventIds;

  constructor(
    private readonly ownership: Ownership,
    private readonly arrivals: Arrivals,
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly setAside: SetAside,
    private readonly shares: Shares,
  ) {
    this.#firstRoutings = new FirstRoutings(database);
    this.#ids = new EventIds(database, shares);
  }

  async store(partition: number, events: RoutedEvent[], signal?: AbortSignal): Promise<void> {
    if (events.length === 0) return;
    const newest = events
      .map((routed) => routed.directory)
      .reduce((a, b) => ((b[0] - a[0] || b[1] - a[1]) > 0 ? b : a));
    const directory = await this.directory.reach(newest);
    const live = events.filter(
      ({ event, incarnation }) => directory.tenant(event.tenant)?.incarnation === incarnation,
    );
    for (const { event, hash } of live) if (hash.includes('.')) event.idScope = scopeOfHash(hash);
    await settleIds(
      live.map(({ event }) => event),
      (claims) => this.#ids.claim({ claims }),
    );
    await dropLaterSubscriptions(this.database, directory, live);
    if (this.ownership.isRepartitioning) await this.#firstRoutings.keep(directory, live);
    const watermarks = { ...this.ownership.watermarksOf(partition) };
    const arrivals = live.flatMap((routed) => {
      const owed = advance(watermarks, routed) ? owedBy(routed, this.directory.snapshot) : [];
      return inParts(Object.assign(routed, { owed }));
    });
    const conflicts = await this.#add(partition, arrivals, signal);

    for (const { event, ref, fault, source } of arrivals) {
      if (fault === undefined) continue;
      const suspect = { tenant: event.tenant, origin: originOf(source), value: encodeEvent(event) };
      await this.setAside.add('intake', fault, {
        ...suspect,
        headers: routedHeaders(event.publishedAt, ref),
      });
    }
    await eraseLateNotices(this.database, arrivals);
    await this.rejectConflicts([...conflicts].filter(({ first }) => first));
  }

  async rejectConflicts(events: Pick<RoutedEvent, 'event' | 'ref' | 'source'>[]): Promise<void> {
    if (events.length === 0) return;
    await this.producer.send(events.map((routed) => this.#rejection(routed)));
    rejectedEvents.inc({ code: ID_CONFLICT }, events.length);
  }

  /** Gives the arrivals whose id is taken by another event. One that is only spelled in another way is a repeat. */
  async #add(partition: number, arrivals: Arrival[], signal?: AbortSignal): Promise<Set<Arrival>> {
    const conflicts = new Set(
      (await this.arrivals.add(partition, arrivals, signal)).map((place) => arrivals[place]!),
    );
    const repeats: Arrival[] = [];
    for (const arrival of conflicts) {
      const { event } = arrival;
      const twin = await storedTwin(this.database, this.shares, event);
      if (
        !twin ||
        twin.meaning !==
          (await this.shares.run(
            event.tenant,
            'routing',
            oneStep(() => meaningHash(event)),
          ))
      )
        continue;
      arrival.hash = twin.hash;
      repeats.push(arrival);
      conflicts.delete(arrival);
    }
    if (repeats.length > 0) await this.arrivals.add(partition, repeats, signal);
    return conflicts;
  }

  #rejection({ event, ref, source }: Pick<RoutedEvent, 'event' | 'ref' | 'source'>): OutgoingRecord {
    const reason = `An event with the id ${JSON.stringify(event.id)} and another type, key, module, subject, dataVersion or data is already stored. Give each event its own id.`;
    const headers = {
      ...rejectionHeaders(ID_CONFLICT, reason),
      ...routedHeaders(event.publishedAt, ref),
      [ORIGIN_HEADER]: originOf(source),
    };
    return { topic: this.topics.rejected, key: event.key, value: encodeEvent(event), headers };
  }
}
