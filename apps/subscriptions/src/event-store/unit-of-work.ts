import type { EntityManager } from 'typeorm';
import type { By } from '#contracts';
import { readState, type Entries, type Kind } from '#directory';
import { clock, parseJson, stringifyJson } from '#values';
import { evolve, type Aggregate, type DomainEvent } from './aggregate.js';
import { assertPreconditions } from './preconditions.js';
import { etagOf, project, States } from './projection.js';
import { StoredEvent, StoredState } from './tables.js';

const LOAD = `
  SELECT $1 AS kind, w.id, last.version, last.tenant, s.first_position AS "firstPosition", s.position, s.state
  FROM unnest($2::text[]) w(id)
  JOIN LATERAL (SELECT version, tenant, position FROM subscriptions.stream_events e WHERE e.kind = $1 AND e.id = w.id ORDER BY version DESC LIMIT 1) last ON true
  LEFT JOIN LATERAL (SELECT * FROM subscriptions.states s WHERE s.kind = $1 AND s.id = w.id AND s.position = last.position LIMIT 1) s ON true`;

const POSITIONS = `
  SELECT nextval(pg_get_serial_sequence('subscriptions.stream_events', 'position')) AS position
  FROM generate_series(1, $1) ORDER BY 1`;

/** The unique index on (kind, id, version) is what refuses an append at an outdated version. */
const STORE_EVENTS = `
  WITH stored AS (
    INSERT INTO subscriptions.stream_events (position, kind, id, tenant, version, type, data, format, actor, at)
    SELECT *, 1, $8, $9 FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::int[], $6::text[], $7::text[])
    RETURNING position, at, kind, id, tenant, type, actor
  )
  INSERT INTO subscriptions.unaudited TABLE stored`;

const STORE_STATES = `
  WITH stored AS (
    INSERT INTO subscriptions.states (kind, id, tenant, first_position, position, labels, state)
    SELECT kind, id, tenant, first, position, ARRAY(SELECT json_array_elements_text(labels::json)), state
    FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[], $5::bigint[], $6::text[], $7::text[]) g(kind, id, tenant, first, position, labels, state)
    ON CONFLICT (kind, id) DO UPDATE SET
      first_position = excluded.first_position, position = excluded.position, labels = excluded.labels, state = excluded.state
  )
  INSERT INTO subscriptions.outbox (kind, id, notice) SELECT * FROM unnest($8::text[], $9::text[], $10::text[])`;

export interface Stream<K extends Kind, Event extends DomainEvent> {
  state: Entries[K] | null;
  /** Of its latest state, appended events included. Undefined without one. */
  readonly etag: string | undefined;
  /** Stores the events, and tells the tenant of them. Gives the new state. */
  append(events: Event[]): Promise<Entries[K] | null>;
}

export interface KnownStream<K extends Kind> {
  tenant: string | null;
  version: number;
  /** Null once it is deleted. */
  state: Entries[K] | null;
}

type Loaded = Omit<StoredState, 'state'> & { version: number; state: string | null };

function columnsOf(rows: unknown[][]): unknown[][] {
  return rows[0]!.map((_, column) => rows.map((row) => row[column]));
}

/**
 * Rules such as "no duplicate subscription" span streams, so a tenant's commands take turns. The
 * operator's own commands (no tenant) and a rebuild wait for everyone.
 */
export async function takeTurn(manager: EntityManager, tenant: string | undefined): Promise<void> {
  const everyone = `hashtext('hookyard commands'), 0`;
  if (tenant === undefined) await manager.query(`SELECT pg_advisory_xact_lock(${everyone})`);
  else {
    await manager.query(`SELECT pg_advisory_xact_lock_shared(${everyone})`);
    await manager.query(`SELECT pg_advisory_xact_lock(hashtext('hookyard tenant'), hashtext($1))`, [tenant]);
  }
}

/** What one command may read and write, inside its transaction. */
export class UnitOfWork {
  readonly states: States;
  readonly now = clock.date();
  /** The streams that `append` was called for, with or without events. */
  readonly named = new Map<string, [Kind, string]>();
  readonly #streams = new Map<string, KnownStream<Kind>>();
  readonly #rows = new Map<string, StoredState>();
  readonly #appended: [Aggregate, StoredEvent][] = [];

  constructor(
    readonly manager: EntityManager,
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
    const { kind } = aggregate;
    const name = `${kind}/${id}`;
    await this.loadAll(aggregate, [id]);
    if (this.stream(kind, id)?.tenant !== this.tenant) {
      this.#streams.delete(name);
      this.#rows.delete(name);
    }
    const etag = (): string | undefined => etagOf(this.#rows.get(name) ?? null);
    if (request) assertPreconditions(request, etag());
    return {
      state: this.state(kind, id),
      get etag() {
        return etag();
      },
      append: async (events) => {
        this.append(aggregate, { id, tenant: this.tenant }, events);
        await this.store({ tellsTenant: true });
        return this.state(kind, id);
      },
    };
  }

  /** Of any tenant. The projection is each stream's snapshot, so the cost does not grow with its history. */
  async loadAll(aggregate: Aggregate, ids: string[]): Promise<void> {
    const { kind } = aggregate;
    const wanted = [...new Set(ids)].filter((id) => !this.#streams.has(`${kind}/${id}`));
    if (wanted.length === 0) return;
    for (const { version, ...found } of await this.manager.query<Loaded[]>(LOAD, [kind, wanted])) {
      const state = readState(kind, parseJson(found.state ?? 'null') as object | null);
      const row =
        found.position === null ? await this.#fromHistory(aggregate, found.id) : { ...found, state };
      this.#streams.set(`${kind}/${row.id}`, {
        tenant: row.tenant,
        version,
        state: row.state as typeof state,
      });
      this.#rows.set(`${kind}/${row.id}`, row);
    }
  }

  /** Undefined if it never existed, or was not loaded. */
  stream<K extends Kind>(kind: K, id: string): KnownStream<K> | undefined {
    return this.#streams.get(`${kind}/${id}`) as KnownStream<K> | undefined;
  }

  state<K extends Kind>(kind: K, id: string): Entries[K] | null {
    return this.stream(kind, id)?.state ?? null;
  }

  /** How many streams of the kind this work has begun. */
  added(kind: Kind): number {
    return this.#appended.filter(([, event]) => event.kind === kind && event.version === 1).length;
  }

  /** The state as it is stored, without what has been appended since. */
  stored(kind: Kind, id: string): object | null {
    return this.#rows.get(`${kind}/${id}`)?.state ?? null;
  }

  /** Nothing is written before `store`. */
  append<K extends Kind, Event extends DomainEvent>(
    aggregate: Aggregate<K, Event>,
    { id, tenant = null }: { id: string; tenant?: string | null },
    events: Event[],
  ): 'created' | 'updated' | 'unchanged' {
    const { kind } = aggregate;
    this.named.set(`${kind}/${id}`, [kind, id]);
    const isNew = this.state(kind, id) === null;
    for (const event of events) {
      const version = (this.stream(kind, id)?.version ?? 0) + 1;
      const state = evolve(aggregate, this.state(kind, id), event, { id, at: this.now.toISOString() });
      this.#streams.set(`${kind}/${id}`, { tenant, version, state });
      const stored = { ...event, kind, id, tenant, version, at: this.now } as DomainEvent as StoredEvent;
      this.#appended.push([aggregate, stored]);
    }
    return isNew ? 'created' : events.length > 0 ? 'updated' : 'unchanged';
  }

  /** Writes what was appended, with the projection and the outbox, in three statements however much it is. */
  async store({ tellsTenant = false } = {}): Promise<void> {
    if (this.#appended.length === 0) return;
    const positions = await this.manager.query<{ position: string }[]>(POSITIONS, [this.#appended.length]);
    const changed = new Map<string, StoredState>();
    const [events, outbox]: [unknown[][], unknown[][]] = [[], []];
    for (const [index, [aggregate, event]] of this.#appended.splice(0).entries()) {
      const { kind, id, tenant, version, type, data } = event;
      event.position = positions[index]!.position;
      const before = this.#rows.get(`${kind}/${id}`) ?? null;
      const after = project(aggregate, before, event);
      this.#rows.set(`${kind}/${id}`, after);
      changed.set(`${kind}/${id}`, after);
      events.push([event.position, kind, id, tenant, version, type, stringifyJson(data)]);
      const told = tellsTenant && aggregate.notice?.(event, (after.state ?? before?.state) as Entries[Kind]);
      const occasion = {
        tenant,
        subscriptionId: id,
        occasion: String(version),
        timestamp: this.now.toISOString(),
      };
      outbox.push([kind, id, told ? stringifyJson({ ...told, ...occasion }) : null]);
    }
    const states = [...changed.values()].map(
      ({ kind, id, tenant, firstPosition, position, labels, state }) => [
        ...[kind, id, tenant, firstPosition, position],
        ...[JSON.stringify(labels), state && stringifyJson(state)],
      ],
    );
    await this.manager.query(STORE_EVENTS, [...columnsOf(events), this.actor, this.now]);
    await this.manager.query(STORE_STATES, [...columnsOf(states), ...columnsOf(outbox)]);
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

  /** For a stream whose projection is missing or behind. */
  async #fromHistory(aggregate: Aggregate, id: string): Promise<StoredState> {
    const history = await this.manager.find(StoredEvent, {
      where: { kind: aggregate.kind, id },
      order: { version: 'ASC' },
    });
    return history.reduce<StoredState | null>((row, event) => project(aggregate, row, event), null)!;
  }
}
