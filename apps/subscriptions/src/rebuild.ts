import type { Database } from '#postgres';
import { AGGREGATES } from './aggregates.js';
import { takeTurn } from './event-store/unit-of-work.js';
import { project } from './event-store/projection.js';
import { StoredEvent, StoredState } from './event-store/tables.js';

const PAGE = 1000;

export interface RebuildCounts {
  streams: number;
  events: number;
}

/** Replaces the projection with one folded from the streams. Readers see the old one until the new one is whole. */
export function rebuildProjection(database: Database): Promise<RebuildCounts> {
  return database.longTransaction('a rebuild', async (manager) => {
    await takeTurn(manager, undefined);
    await manager.query('DELETE FROM subscriptions.states');
    const counts = { streams: 0, events: 0 };
    let row: StoredState | null = null;
    for (let after = { kind: '', id: '', version: 0 }; ;) {
      const events = await manager
        .createQueryBuilder(StoredEvent, 'e')
        .where('(e.kind, e.id, e.version) > (:kind, :id, :version)', after)
        .orderBy({ 'e.kind': 'ASC', 'e.id': 'ASC', 'e.version': 'ASC' })
        .limit(PAGE)
        .getMany();
      if (events.length === 0) return counts;
      const rows = new Map<string, StoredState>();
      for (const event of events) {
        const continues: boolean = row !== null && row.kind === event.kind && row.id === event.id;
        if (!continues) counts.streams++;
        row = project(AGGREGATES[event.kind], continues ? row : null, event);
        rows.set(`${event.kind}/${event.id}`, row);
        after = { kind: event.kind, id: event.id, version: event.version };
      }
      counts.events += events.length;
      await manager.upsert(StoredState, [...rows.values()], ['kind', 'id']);
    }
  });
}
