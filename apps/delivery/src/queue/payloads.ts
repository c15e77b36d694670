import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { TrackedEvent } from '#events';
import { Database } from '#postgres';
import { coalesced } from '#values';
import { refOf } from '../delivery-ids.js';
import type { ClaimedDelivery } from './claim.js';
import { readEvents } from './stored-events.js';

const CACHE_BYTES = 24 * 1024 * 1024;
const BYTES_PER_ENTRY = 600;
/** Hundreds of claims are prefetched, so larger payloads are read only when their request has its slot. */
const READ_AHEAD_BYTES = 32 * 1024;

type Loading = TrackedEvent | Promise<TrackedEvent | undefined>;

/** Calls that wait together share one query. */
function groupedReader(database: Database): (claim: ClaimedDelivery) => Promise<TrackedEvent | undefined> {
  const wanted = new Map<string, ClaimedDelivery>();
  const readWanted = coalesced(async () => {
    const refs = [...wanted.keys()];
    const claims = [...wanted.values()].map(({ tenant, id }) => ({ tenant, delivery: id }));
    wanted.clear();
    const events = await readEvents(database, claims);
    return new Map(refs.map((ref, index) => [ref, events[index]]));
  });
  return async (claim) => {
    const ref = refOf(claim.id);
    wanted.set(ref, claim);
    return (await readWanted()).get(ref);
  };
}

/** Events for claimed deliveries: from memory when they arrived lately, else read back in groups. */
@Injectable()
export class Payloads {
  readonly #recent = new LRUCache<string, { event: TrackedEvent; uses: number }>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ event }) => event.data.length + BYTES_PER_ENTRY,
  });
  readonly #read: ReturnType<typeof groupedReader>;
  readonly #readLarge: ReturnType<typeof groupedReader>;

  constructor(database: Database) {
    this.#read = groupedReader(database);
    // Apart, so that one tenant's megabytes do not lie in front of another's small payload.
    this.#readLarge = groupedReader(database);
  }

  keep(ref: string, event: TrackedEvent, uses: number): void {
    if (uses === 0) return;
    const kept = this.#recent.peek(ref);
    if (kept) kept.uses += uses;
    else {
      // A copy: the data is a slice that would keep its whole Kafka fetch in memory.
      event.data = Buffer.from(event.data);
      this.#recent.set(ref, { event, uses });
    }
  }

  /** Undefined if the event has been purged. */
  load(claim: ClaimedDelivery): Loading {
    return this.#take(claim) ?? (claim.bytes > READ_AHEAD_BYTES ? this.#readLarge : this.#read)(claim);
  }

  /** Gives undefined, and leaves the rest to `load`, if the payload is large or the read fails. */
  loadAhead(claim: ClaimedDelivery): Loading | undefined {
    if (claim.bytes > READ_AHEAD_BYTES) return undefined;
    return this.#take(claim) ?? this.#read(claim).catch(() => undefined);
  }

  #take(claim: ClaimedDelivery): TrackedEvent | undefined {
    // It has been erased since it was kept.
    if (claim.bytes === 0) return undefined;
    const ref = refOf(claim.id);
    const kept = this.#recent.peek(ref);
    if (kept && --kept.uses === 0) this.#recent.delete(ref);
    return kept?.event;
  }
}
