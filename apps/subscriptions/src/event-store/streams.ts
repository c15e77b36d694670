import { LessThanOrEqual, MoreThan, type EntityManager } from 'typeorm';
import type { Entries, Kind } from '#directory';
import { evolve, type Aggregate } from './aggregate.js';
import { StoredEvent } from './tables.js';

/** A stream is as long as its tenant has made it, and each event may hold a whole filter. */
const EVENTS_AT_ONCE = 32;

/** What a stream's events up to that time come to. */
export async function stateAt<K extends Kind>(
  manager: EntityManager,
  aggregate: Aggregate<K>,
  id: string,
  at: Date,
): Promise<Entries[K] | null> {
  let state: Entries[K] | null = null;
  for (let version = 0; ;) {
    const events = await manager.find(StoredEvent, {
      where: { kind: aggregate.kind, id, version: MoreThan(version), at: LessThanOrEqual(at) },
      order: { version: 'ASC' },
      take: EVENTS_AT_ONCE,
    });
    for (const event of events) state = evolve(aggregate, state, event, { id, at: event.at.toISOString() });
    if (events.length < EVENTS_AT_ONCE) return state;
    version = events.at(-1)!.version;
  }
}
