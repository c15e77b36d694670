import type { EntityManager } from 'typeorm';
import type { Entries, Kind } from '#directory';
import { parseJson, stringifyJson } from '#values';
import type { Aggregate, DomainEvent } from './aggregate.js';
import { project, States } from './projection.js';
import type { StoredEvent, StoredState } from './tables.js';
import { EVENT_FORMAT } from './unit-of-work.js';

const LOAD = `
  SELECT w.id, last.version, last.tenant, s.first_position AS "firstPosition", s.position, s.state
  FROM unnest($2::text[]) w(id)
  JOIN LATERAL (SELECT version, tenant FROM subscriptions.stream_events e WHERE e.kind = $1 AND e.id = w.id ORDER BY version DESC LIMIT 1) last ON true
  LEFT JOIN LATERAL (SELECT * FROM subscriptions.states s WHERE s.kind = $1 AND s.id = w.id LIMIT 1) s ON true`;

const POSITIONS = `
  SELECT nextval(pg_get_serial_sequence('subscriptions.stream_events', 'position')) AS position
  FROM generate_series(1, $1) ORDER BY 1`;

const STORE_EVENTS = `
  INSERT INTO subscriptions.stream_events (position, kind, id, tenant, version, type, data, format, actor, at)
  SELECT *, ${EVENT_FORMAT}, $8, $9 FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::int[], $6::text[], $7::text[])`;

const STORE_STATES = `
  WITH stored AS (
    INSERT INTO subscriptions.states (kind, id, tenant, first_position, position, labels, state)
    SELECT kind, id, tenant, first, position, ARRAY(SELECT json_array_elements_text(labels::json)), state
    FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[], $5::bigint[], $6::text[], $7::text[]) g(kind, id, tenant, first, position, labels, state)
    ON CONFLICT (kind, id) DO UPDATE SET
      first_position = excluded.first_position, position = excluded.position, labels = excluded.labels, state = excluded.state
    RETURNING kind, id, position
  )
  INSERT INTO subscriptions.outbox (kind, id) SELECT kind, id FROM stored ORDER BY position`;

export interface KnownStream<K extends Kind> {
  tenant: string | null;
  version: number;
  /** Null once it is deleted. */
  state: Entries[K] | null;
}

type Loaded = Omit<StoredState, 'state'> & { version: number; state: string | null };

/** A unit of work over many streams, in a few statements. It sends no notices. */
export class BulkWork {
  readonly states: States;
  readonly now = new Date();
  readonly #streams = new Map<string, KnownStream<Kind>>();
  readonly #rows = new Map<string, StoredState>();
  readonly #appended: [Aggregate, StoredEvent][] = [];

  constructor(
    readonly manager: EntityManager,
    private readonly actor: string,
  ) {
    this.states = new States(manager);
  }

  async load(kind: Kind, ids: string[]): Promise<void> {
    const wanted = [...new Set(ids)].filter((id) => !this.#streams.has(`${kind}/${id}`));
    if (wanted.length === 0) return;
    for (const { version, ...row } of await this.manager.query<Loaded[]>(LOAD, [kind, wanted])) {
      const state = parseJson(row.state ?? 'null') as Entries[Kind] | null;
      this.#streams.set(`${kind}/${row.id}`, { tenant: row.tenant, version, state });
      this.#rows.set(`${kind}/${row.id}`, { ...row, state });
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

  append<K extends Kind, Event extends DomainEvent>(
    aggregate: Aggregate<K, Event>,
    { id, tenant = null }: { id: string; tenant?: string | null },
    events: Event[],
  ): 'created' | 'updated' | 'unchanged' {
    const { kind } = aggregate;
    const isNew = this.state(kind, id) === null;
    for (const event of events) {
      const version = (this.stream(kind, id)?.version ?? 0) + 1;
      const state = aggregate.evolve(this.state(kind, id), event, { id, at: this.now.toISOString() });
      this.#streams.set(`${kind}/${id}`, { tenant, version, state });
      const stored = { ...event, kind, id, tenant, version, at: this.now } as DomainEvent as StoredEvent;
      this.#appended.push([aggregate, stored]);
    }
    return isNew ? 'created' : events.length > 0 ? 'updated' : 'unchanged';
  }

  async store(): Promise<void> {
    if (this.#appended.length === 0) return;
    const positions = await this.manager.query<{ position: string }[]>(POSITIONS, [this.#appended.length]);
    const changed = new Map<string, StoredState>();
    const events = this.#appended.splice(0).map(([aggregate, event], index) => {
      const name = `${event.kind}/${event.id}`;
      event.position = positions[index]!.position;
      changed.set(name, project(aggregate, changed.get(name) ?? this.#rows.get(name) ?? null, event));
      return [
        event.position,
        event.kind,
        event.id,
        event.tenant,
        event.version,
        event.type,
        stringifyJson(event.data),
      ];
    });
    for (const [name, row] of changed) this.#rows.set(name, row);
    const states = [...changed.values()].map(
      ({ kind, id, tenant, firstPosition, position, labels, state }) => [
        ...[kind, id, tenant, firstPosition, position],
        ...[JSON.stringify(labels), state && stringifyJson(state)],
      ],
    );
    await this.manager.query(STORE_EVENTS, [...columnsOf(events), this.actor, this.now]);
    await this.manager.query(STORE_STATES, columnsOf(states));
  }
}

function columnsOf(rows: unknown[][]): unknown[][] {
  return rows[0]!.map((_, column) => rows.map((row) => row[column]));
}
