import type { EntityManager } from 'typeorm';
import type { By } from '#contracts';
import type { Entries, Kind } from '#directory';
import type { Aggregate, DomainEvent } from './aggregate.js';
import { assertPreconditions } from './preconditions.js';
import { etagOf, project, States } from './projection.js';
import { OutboxRow, StoredEvent, StoredState } from './tables.js';

export const EVENT_FORMAT = 1;

export interface Stream<K extends Kind, Event extends DomainEvent> {
  state: Entries[K] | null;
  /** Of its latest state, appended events included. Undefined without one. */
  readonly etag: string | undefined;
  /** Appends at the version that was loaded, with the projection and the outbox. Gives the new state. */
  append(events: Event[]): Promise<Entries[K] | null>;
}

/** What one command may read and write, inside its transaction. */
export class UnitOfWork {
  readonly states: States;
  readonly now = new Date();

  constructor(
    private readonly manager: EntityManager,
    private readonly tenant: string | null,
    private readonly actor: string,
  ) {
    this.states = new States(manager);
  }

  /** A stream of another tenant loads as an empty one. If the request is about this stream, give it, for its preconditions. */
  async load<K extends Kind, Event extends DomainEvent>(
    aggregate: Aggregate<K, Event>,
    id: string,
    request?: By,
  ): Promise<Stream<K, Event>> {
    let { row, version } = await this.#latest(aggregate, id);
    if (request) assertPreconditions(request, etagOf(row));
    return {
      state: (row?.state ?? null) as Entries[K] | null,
      get etag() {
        return etagOf(row);
      },
      append: async (events) => {
        for (const event of events) row = await this.#append(aggregate, id, ++version, row, event);
        return (row?.state ?? null) as Entries[K] | null;
      },
    };
  }

  /** For a rule that spans tenants. Whoever else asks for the name waits until this command has ended. */
  async reserve(name: string): Promise<void> {
    await this.manager.query(`SELECT pg_advisory_xact_lock(hashtext('hookyard name'), hashtext($1))`, [name]);
  }

  /** Removes every trace of the tenant but the last event of its own stream, which says that it is gone. */
  async erase(tenant: string): Promise<void> {
    const others = `tenant = :tenant AND kind <> 'tenant'`;
    const earlier = `tenant = :tenant AND position < (SELECT max(position) FROM subscriptions.stream_events WHERE tenant = :tenant)`;
    await this.manager.createQueryBuilder().delete().from(StoredState).where(others, { tenant }).execute();
    await this.manager.createQueryBuilder().delete().from(StoredEvent).where(earlier, { tenant }).execute();
    await this.manager.query('DELETE FROM subscriptions.portal_links WHERE tenant = $1', [tenant]);
  }

  /** The projection is the stream's snapshot, so a command costs the same however long the stream has grown. */
  async #latest(aggregate: Aggregate, id: string): Promise<{ row: StoredState | null; version: number }> {
    const stream = { kind: aggregate.kind, id };
    const last = await this.manager.findOne(StoredEvent, { where: stream, order: { version: 'DESC' } });
    if (!last || last.tenant !== this.tenant) return { row: null, version: 0 };
    const snapshot = await this.manager.findOneBy(StoredState, { ...stream, position: last.position });
    if (snapshot) return { row: snapshot, version: last.version };
    const history = await this.manager.find(StoredEvent, { where: stream, order: { version: 'ASC' } });
    const row = history.reduce<StoredState | null>((row, event) => project(aggregate, row, event), null);
    return { row, version: last.version };
  }

  async #append(
    aggregate: Aggregate,
    id: string,
    version: number,
    before: StoredState | null,
    event: DomainEvent,
  ): Promise<StoredState> {
    const { manager, tenant, actor, now } = this;
    const { kind } = aggregate;
    const stored = manager.create(StoredEvent, {
      kind,
      id,
      tenant,
      version,
      format: EVENT_FORMAT,
      actor,
      at: now,
    });
    Object.assign(stored, event);
    // The unique index on (kind, id, version) is what refuses an append at an outdated version.
    await manager.insert(StoredEvent, stored);
    const after = project(aggregate, before, stored);
    await manager.upsert(StoredState, after, ['kind', 'id']);

    const told = aggregate.notice?.(event, (after.state ?? before?.state) as Entries[Kind]);
    const occasion = {
      tenant: tenant!,
      subscriptionId: id,
      occasion: String(version),
      timestamp: now.toISOString(),
    };
    await manager.insert(
      OutboxRow,
      Object.assign(new OutboxRow(), { kind, id, notice: told ? { ...told, ...occasion } : null }) as object,
    );
    return after;
  }
}
