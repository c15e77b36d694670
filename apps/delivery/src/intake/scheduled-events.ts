import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { EVERY_TENANT } from '#contracts';
import { Directory } from '#directory';
import {
  encodeEvent,
  eventFor,
  hasAudience,
  isAmong,
  scopeOfHash,
  type ScheduledEvent,
  type TrackedEvent,
} from '#events';
import { isolating } from '#fairness';
import { Database, isRowFault } from '#postgres';
import { clock } from '#values';
import { timeOfRef } from '../delivery-ids.js';
import { originOf } from './arrivals.js';
import { coveredAmong, type Named } from './erased.js';
import { SetAside } from './set-aside.js';

export interface ScheduledRow {
  at: Date;
  id: string;
  tenant: string;
  scope: string;
  ref: string;
  incarnation: string;
  origin: string;
  /** The JSON of the event without its data. */
  head: string;
  data: Buffer;
}

/** Gives the places of those whose id is taken by other content. */
const STORE = `
  WITH given AS MATERIALIZED (
    SELECT * FROM unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[], $9::text[], $10::text[], $11::bytea[])
      WITH ORDINALITY g(at, id, tenant, scope, ref, key, incarnation, origin, hash, head, data, n)
  ), added AS (
    INSERT INTO delivery.scheduled (at, id, tenant, scope, ref, key, incarnation, origin, hash, head, data)
    SELECT at, id, tenant, scope, ref, key, incarnation, origin, hash, head, data FROM given ORDER BY id, tenant, scope, n
    ON CONFLICT DO NOTHING RETURNING id, tenant, scope, hash
  )
  SELECT n::int - 1 AS place FROM given g LEFT JOIN added a ON (a.id, a.tenant, a.scope) = (g.id, g.tenant, g.scope)
  WHERE g.hash <> coalesce(a.hash, (SELECT hash FROM delivery.scheduled s WHERE (s.id, s.tenant, s.scope) = (g.id, g.tenant, g.scope)))`;

export function eventIn({ head, data }: ScheduledRow): TrackedEvent {
  return { ...(JSON.parse(head) as TrackedEvent), data };
}

/** As an erasure would know the event of this tenant. */
export function namedAs(tenant: string, { id, key, publishedAt = 0 }: TrackedEvent, origin: string): Named {
  return { tenant, id, key, origin, publishedAt: Math.min(publishedAt, clock.now()) };
}

/** Keeps the events that are not due yet. They are in no tenant's log, and no process's memory. */
@Injectable()
export class ScheduledEvents extends EventEmitter<{ stored: [dueAt: number] }> {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly setAside: SetAside,
  ) {
    super();
  }

  /** Gives those whose id is taken by another event. */
  async store(given: ScheduledEvent[]): Promise<ScheduledEvent[]> {
    if (given.length === 0) return [];
    const erased = await coveredAmong(
      this.database,
      given.map(({ event, source }) => namedAs(event.tenant || EVERY_TENANT, event, originOf(source))),
    );
    const conflicts: ScheduledEvent[] = [];
    await isolating(
      given.filter((_, place) => !erased.has(place)),
      {
        isOwnFault: isRowFault,
        attempt: async (some) => {
          const rows = some.map(({ event: { data, ...head }, ref, incarnation, source, hash }) => [
            ...[new Date(head.deliverAt!), head.id, head.tenant, scopeOfHash(hash) ?? '', ref, head.key],
            ...[incarnation, originOf(source), hash, JSON.stringify(head), data],
          ]);
          const columns = rows[0]?.map((_, column) => rows.map((row) => row[column]));
          if (columns)
            for (const { place } of await this.database.rows<{ place: number }>(STORE, columns))
              conflicts.push(some[place]!);
        },
        setAside: ({ event, source }, error) =>
          this.setAside.add('intake', error, {
            tenant: event.tenant,
            origin: originOf(source),
            value: encodeEvent(event),
          }),
      },
    );
    this.emit(
      'stored',
      given.reduce((least, { event }) => Math.min(least, Date.parse(event.deliverAt!)), Infinity),
    );
    return conflicts;
  }

  /** As this tenant's own event, which says nothing of any others. */
  async find(
    tenantId: string,
    id: string,
  ): Promise<(TrackedEvent & { receivedAt: Date; isWithdrawn: boolean }) | undefined> {
    const tenant = this.directory.snapshot.tenant(tenantId);
    const rows = await this.database.rows<ScheduledRow & { is_withdrawn: boolean; is_waiting: boolean }>(
      `SELECT *, EXISTS (SELECT FROM delivery.withdrawn_events WHERE id = $1 AND tenant = $2) AS is_withdrawn
       FROM delivery.scheduled WHERE id = $1 AND tenant IN ($2, '') ORDER BY tenant DESC LIMIT 10`,
      [id, tenantId],
    );
    for (const row of tenant ? rows : []) {
      const event = eventIn(row);
      const isOwn = hasAudience(event) ? isAmong(event, tenant!) : row.incarnation === tenant!.incarnation;
      if (!isOwn || !(row.is_waiting || row.is_withdrawn)) continue;
      if ((await coveredAmong(this.database, [namedAs(tenantId, event, row.origin)])).size > 0) continue;
      return {
        ...eventFor(tenantId, event),
        receivedAt: new Date(timeOfRef(row.ref)),
        isWithdrawn: row.is_withdrawn,
      };
    }
    return undefined;
  }
}
