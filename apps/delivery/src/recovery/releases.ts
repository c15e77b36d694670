import { Injectable } from '@nestjs/common';
import { EVERY_TENANT } from '#contracts';
import { Directory, Snapshot } from '#directory';
import { acceptedRecord, audienceOf, hasAudience, MANY, MOST_TENANTS } from '#events';
import { Producer, Topics, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { clock, DAY } from '#values';
import { coveredAmong } from '../intake/erased.js';
import { Ownership } from '../intake/ownership.js';
import { eventIn, namedAs, ScheduledEvents, type ScheduledRow } from '../intake/scheduled-events.js';
import type { Withdrawal } from '../queue/outbox-messages.js';
import { Outbox } from './outbox.js';

const PAGE = 500;
const PAGE_BYTES = 4 * 1024 * 1024;

/** One process at a time, so that a key's events leave in the order of their times. */
export const RELEASES_LOCK = `hashtext('hookyard releases'), 0`;

/** The same for each reading of its record, and another if it is published again. */
const MARK = `encode(sha256(convert_to(json_build_array(s.id, s.tenant, s.scope, s.origin)::text, 'UTF8')), 'base64')`;

const DUE = `
  SELECT * FROM (
    SELECT *, sum(length(data) + length(head)) OVER (ORDER BY at, ref) - length(data) - length(head) AS before FROM (
      SELECT *, ARRAY(SELECT tenant FROM delivery.withdrawn_events w WHERE w.id = s.id AND s.tenant IN (w.tenant, '')) AS withdrawn,
        ${MARK} AS mark, EXISTS (SELECT FROM delivery.withdrawn w WHERE w.id = ${MARK} COLLATE "C") AS has_left
      FROM delivery.scheduled s WHERE is_waiting AND at <= $1 ORDER BY at, ref LIMIT ${PAGE}) page
  ) sized WHERE before < ${PAGE_BYTES} ORDER BY at, ref`;

/** A withdrawn one stays, so that its journey can say so, and so that it is known if its record is read again. */
const RELEASED = `
  WITH given AS (SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::bool[]) g(id, tenant, scope, stays)),
  kept AS (UPDATE delivery.scheduled s SET is_waiting = false FROM given g WHERE stays AND (s.id, s.tenant, s.scope) = (g.id, g.tenant, g.scope))
  DELETE FROM delivery.scheduled s USING given g WHERE NOT stays AND (s.id, s.tenant, s.scope) = (g.id, g.tenant, g.scope)`;

/**
 * A row comes back with a restore, or when its record is read again. Released twice, its event would be routed anew, and
 * could gain a delivery behind later ones of its key.
 */
const NOTE = `
  WITH told AS (INSERT INTO delivery.outbox (message) VALUES ($1))
  INSERT INTO delivery.withdrawn (tenant, id, at, is_cancelled) SELECT '${EVERY_TENANT}', unnest($2::text[]), $3, false ON CONFLICT DO NOTHING`;

type Due = ScheduledRow & { withdrawn: string[]; mark: string; has_left: boolean };

/** Publishes scheduled events when they are due, as a gateway would. After a crash it publishes some again, under the same ids. */
@Injectable()
export class Releases {
  #alarm: { at: number; timer: NodeJS.Timeout } | undefined;
  readonly #chore: Chore;

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    settings: Settings,
    chores: Chores,
    ownership: Ownership,
    scheduled: ScheduledEvents,
    outbox: Outbox,
  ) {
    this.#chore = chores.add('Releasing scheduled events', settings.sweepInterval, async (stopping) => {
      if (!ownership.holdsAny) return;
      const query = 'SELECT min(at) AS at FROM delivery.scheduled WHERE is_waiting';
      while (!stopping.aborted) {
        const [{ at } = { at: null }] = await database.rows<{ at: Date | null }>(query);
        if (!at || at.getTime() > clock.now()) return this.#wakeAt(at?.getTime() ?? Infinity);
        // A restored database may lack withdrawals.
        await ownership.prepare();
        await this.#releasePage();
        outbox.wake();
      }
    });
    scheduled.on('stored', (dueAt) => this.#wakeAt(dueAt));
    ownership.on('gained', () => this.#chore.wake());
  }

  #wakeAt(at: number): void {
    if (at > clock.now() + DAY || at >= (this.#alarm?.at ?? Infinity)) return;
    clearTimeout(this.#alarm?.timer);
    const ring = (): void => {
      this.#alarm = undefined;
      this.#chore.wake();
    };
    this.#alarm = { at, timer: setTimeout(ring, Math.max(1, at - clock.now())).unref() };
  }

  async #releasePage(): Promise<void> {
    const directory = await this.directory.catchUp();
    await this.database.transaction('releasing', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock(${RELEASES_LOCK})`);
      const rows = await manager.query<Due[]>(DUE, [clock.date()]);
      const leaving = rows.filter(({ has_left }) => !has_left);
      await this.producer.send(await this.#recordsOf(leaving, directory));
      const note = {
        kind: 'released',
        at: clock.now(),
        tenant: EVERY_TENANT,
        ids: leaving.map(({ mark }) => mark),
      } satisfies Withdrawal;
      if (leaving.length > 0) await manager.query(NOTE, [JSON.stringify(note), note.ids, clock.date()]);
      const keys = (['id', 'tenant', 'scope'] as const).map((name) => rows.map((row) => row[name]));
      await manager.query(RELEASED, [...keys, rows.map(({ withdrawn }) => withdrawn.length > 0)]);
    });
  }

  /** Its audience is worked out now, without those that have withdrawn or erased it. */
  async #recordsOf(rows: Due[], directory: Snapshot): Promise<OutgoingRecord[]> {
    const records: OutgoingRecord[] = [];
    const events = rows.map((row) => ({
      ...eventIn(row),
      deliverAt: undefined,
      idScope: row.scope || undefined,
    }));
    const erased = await coveredAmong(
      this.database,
      events.map((event, place) => namedAs(event.tenant || EVERY_TENANT, event, rows[place]!.origin)),
    );
    for (const [place, event] of events.entries()) {
      const { withdrawn, incarnation, origin } = rows[place]!;
      if (erased.has(place)) continue;
      if (!hasAudience(event)) {
        if (withdrawn.length === 0 && directory.tenant(event.tenant)?.incarnation === incarnation)
          records.push(acceptedRecord(this.topics.events, event, incarnation));
        continue;
      }
      const left = audienceOf(event, directory, true).audience.flatMap(({ id }) =>
        withdrawn.includes(id) ? [] : id,
      );
      while (left.length > 0) {
        const some = left.splice(0, MOST_TENANTS / 2);
        const without = await coveredAmong(
          this.database,
          some.map((tenant) => namedAs(tenant, event, origin)),
        );
        const tenants = some.filter((_, index) => !without.has(index));
        if (tenants.length > 0)
          records.push(
            acceptedRecord(this.topics.events, { ...event, labels: undefined, tenants }, MANY.incarnation),
          );
      }
    }
    return records;
  }
}
