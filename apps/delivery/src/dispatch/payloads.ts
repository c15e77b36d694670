import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { coalesced } from '#loops';
import { Database } from '#postgres';
import type { TrackedEvent } from '#routing';
import { readEvents } from '../log/stored-events.js';
import type { Held } from '../queue/claim.js';
import { refOf } from '../queue/delivery-ids.js';

const CACHE_BYTES = 24 * 1024 * 1024;
const BYTES_PER_ENTRY = 600;

export type Loading = TrackedEvent | Promise<TrackedEvent | undefined>;

/** Events for claimed deliveries: from memory when they arrived lately, else read back in groups. */
@Injectable()
export class Payloads {
  readonly #recent = new LRUCache<string, { event: TrackedEvent; uses: number }>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ event }) => event.data.length + BYTES_PER_ENTRY,
  });
  #wanted = new Map<string, Held>();
  readonly #readWanted = coalesced(async () => {
    const wanted = [...this.#wanted];
    this.#wanted = new Map();
    const events = await readEvents(
      this.database,
      wanted.map(([, claim]) => claim),
    );
    return new Map(wanted.map(([ref], index) => [ref, events[index]]));
  });

  constructor(private readonly database: Database) {}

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
  load(claim: Held): Loading {
    const ref = refOf(claim.id);
    const kept = this.#recent.peek(ref);
    if (kept && --kept.uses === 0) this.#recent.delete(ref);
    if (kept) return kept.event;
    this.#wanted.set(ref, claim);
    const reading = this.#readWanted().then((events) => events.get(ref));
    // Whoever awaits it gets the error, but a claim may be given back before anybody does.
    reading.catch(() => undefined);
    return reading;
  }
}
