import { Injectable } from '@nestjs/common';
import { Directory, isCollecting, type Snapshot } from '#directory';
import { encodeEvent, rejectionHeaders } from '#events';
import { Producer, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { partitionOfOrigin, rejectedEvents, type RoutedEvent } from '#routing';
import { ORIGIN_HEADER, routedHeaders } from '#sources';
import { Topics } from '#topics';
import { idSuffix, timeOfRef } from '../delivery-ids.js';
import { termsOf } from '../terms.js';
import { Arrivals, type Arrival, type Owed } from './arrivals.js';
import { qualifyTakenIds } from './id-scopes.js';
import { advance } from './marks.js';
import { FirstRoutings } from './moved-subscriptions.js';
import { Ownership } from './ownership.js';
import { dropLaterSubscriptions } from './rereading.js';
import { SetAside } from './set-aside.js';

export const ID_CONFLICT = 'event_id_conflict';

function originOf([origin, , offset]: RoutedEvent['source']): string {
  return `${partitionOfOrigin(origin)}/${offset}`;
}

function owedBy({ subscriptions, ref, redriven }: RoutedEvent, directory: Snapshot): Owed[] {
  const routedAt = redriven ? Date.now() : timeOfRef(ref);
  return subscriptions.map(([id, number]) => {
    const subscription = directory.subscription(id);
    const owed: Owed = { subscription: id, suffix: idSuffix(number), ordered: false };
    // One that was deleted since the routing still gets its delivery, which then ends visibly as dead.
    if (!subscription) return owed;
    const dialect = directory.dialectOf(subscription);
    owed.ordered = termsOf(subscription, dialect).ordered;
    if (!isCollecting(subscription, dialect, routedAt)) owed.isSkipped = true;
    return owed;
  });
}

/** Decides what routed events are owed, has them stored, and rejects those that could not be. */
@Injectable()
export class Intake {
  readonly #firstRoutings: FirstRoutings;

  constructor(
    private readonly ownership: Ownership,
    private readonly arrivals: Arrivals,
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly setAside: SetAside,
  ) {
    this.#firstRoutings = new FirstRoutings(database);
  }

  async store(partition: number, events: RoutedEvent[], isSettling: boolean): Promise<void> {
    if (events.length === 0) return;
    const newest = events
      .map((routed) => routed.directory)
      .reduce((a, b) => ((b[0] - a[0] || b[1] - a[1]) > 0 ? b : a));
    const directory = await this.directory.reach(newest);
    const live = events.filter(
      ({ event, incarnation }) => directory.tenant(event.tenant)?.incarnation === incarnation,
    );
    const qualified = await qualifyTakenIds(this.database, live);
    await dropLaterSubscriptions(this.database, directory, live);
    if (isSettling) await this.#firstRoutings.keep(directory, live);
    const marks = { ...this.ownership.marksOf(partition) };
    const arrivals = live.map((routed): Arrival => {
      const { event, ref, hash, source, incarnation, first, partitions, redriven, unmarked } = routed;
      return {
        event,
        ref,
        hash,
        source,
        incarnation,
        first,
        partitions,
        redriven,
        unmarked,
        // The mark may have passed an event that was not stored, for losing its id to one in another partition.
        owed: advance(marks, routed) || qualified.has(routed) ? owedBy(routed, this.directory.snapshot) : [],
      };
    });
    const conflicts = await this.#add(partition, arrivals);

    for (const { event, ref, fault, source } of arrivals) {
      if (fault === undefined) continue;
      const suspect = { tenant: event.tenant, origin: originOf(source), value: encodeEvent(event) };
      await this.setAside.add('intake', fault, {
        ...suspect,
        headers: routedHeaders(event.publishedAt, ref),
      });
    }
    const rejected = live.filter(({ first }, place) => first && conflicts.has(arrivals[place]!));
    if (rejected.length === 0) return;
    await this.producer.send(rejected.map((routed) => this.#rejection(routed)));
    rejectedEvents.inc({ code: ID_CONFLICT }, rejected.length);
  }

  /** Gives the arrivals whose id is taken by other content. */
  async #add(partition: number, arrivals: Arrival[]): Promise<Set<Arrival>> {
    const conflicts = new Set(
      (await this.arrivals.add(partition, arrivals)).map((place) => arrivals[place]!),
    );
    const overtaken = [...(await qualifyTakenIds(this.database, [...conflicts]))];
    if (overtaken.length === 0) return conflicts;
    const still = await this.arrivals.add(partition, overtaken);
    overtaken.forEach((arrival, place) => still.includes(place) || conflicts.delete(arrival));
    return conflicts;
  }

  #rejection({ event, ref, source }: RoutedEvent): OutgoingRecord {
    const reason = `An event with the id ${JSON.stringify(event.id)} and another type, key or data is already stored. Give each event its own id.`;
    const headers = {
      ...rejectionHeaders(ID_CONFLICT, reason),
      ...routedHeaders(event.publishedAt, ref),
      [ORIGIN_HEADER]: originOf(source),
    };
    return { topic: this.topics.rejected, key: event.key, value: encodeEvent(event), headers };
  }
}
