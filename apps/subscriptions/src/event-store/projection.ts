import { ArrayContains, In, LessThan, type EntityManager, type FindOptionsWhere } from 'typeorm';
import { pageOf, readCursor, type Page, type PageRequest } from '#contracts';
import type { Entries, Kind } from '#directory';
import { evolve, type Aggregate } from './aggregate.js';
import { pageLength } from './pages.js';
import { StoredState, type StoredEvent } from './tables.js';

/** The projection's row after one more event. */
export function project(aggregate: Aggregate, row: StoredState | null, event: StoredEvent): StoredState {
  const { kind, id, tenant, position } = event;
  const before = (row?.state ?? null) as Entries[Kind] | null;
  const state = evolve(aggregate, before, event, { id, at: event.at.toISOString() });
  const firstPosition = row && before ? row.firstPosition : position;
  return {
    kind,
    id,
    tenant,
    firstPosition,
    position,
    labels: (state && aggregate.labels?.(state)) ?? [],
    state,
  };
}

/** A state's position rises with each change, and is never used again. */
export function etagOf(row: StoredState | null): string | undefined {
  return row?.state ? String(row.position) : undefined;
}

export interface Among {
  tenant?: string;
  label?: string;
  ids?: string[];
}

/** Reads present states. Deleted ones are left out unless a method says otherwise. */
export class States {
  constructor(private readonly manager: EntityManager) {}

  async get<K extends Kind>(kind: K, id: string): Promise<Entries[K] | null> {
    return (await this.tagged(kind, id)).state;
  }

  async tagged<K extends Kind>(
    kind: K,
    id: string,
  ): Promise<{ state: Entries[K] | null; etag: string | undefined }> {
    const row = await this.manager.findOneBy(StoredState, { kind, id });
    return { state: (row?.state ?? null) as Entries[K] | null, etag: etagOf(row) };
  }

  async all<K extends Kind>(kind: K, among: Among = {}): Promise<Entries[K][]> {
    return (await this.#live(kind, among).getMany()).map((row) => row.state as Entries[K]);
  }

  /** Those whose latest change is not on the directory topic yet. */
  async unpublished<K extends Kind>(kind: K): Promise<Entries[K][]> {
    const waiting = 's.id = ANY (ARRAY(SELECT id FROM subscriptions.outbox))';
    return (await this.#live(kind, {}).andWhere(waiting).getMany()).map((row) => row.state as Entries[K]);
  }

  async ids(kind: Kind, among: Among = {}): Promise<string[]> {
    const rows = await this.#live(kind, among).select('s.id', 'id').getRawMany<{ id: string }>();
    return rows.map((row) => row.id);
  }

  async count(kind: Kind, tenant: string): Promise<{ live: number; ever: number }> {
    const counts = await this.manager
      .createQueryBuilder(StoredState, 's')
      .select(['count(s.state)::int AS live', 'count(*)::int AS ever'])
      .where({ kind, tenant })
      .getRawOne<{ live: number; ever: number }>();
    return counts!;
  }

  async page<K extends Kind, View>(
    kind: K,
    among: Among,
    { limit, cursor }: PageRequest,
    present: (state: Entries[K]) => View,
  ): Promise<Page<View>> {
    const before = readCursor(cursor, /^\d{1,18}$/);
    const query = this.#live(kind, among).orderBy('s.firstPosition', 'DESC');
    if (before !== undefined) query.andWhere({ firstPosition: LessThan(before) });
    const length = kind === 'subscription' ? await pageLength(query, 's.state', limit) : limit;
    const rows = await query.limit(length + 1).getMany();
    return pageOf(
      rows,
      length,
      (row) => row.firstPosition,
      (row) => present(row.state as Entries[K]),
    );
  }

  #live(kind: Kind, { tenant, label, ids }: Among) {
    const where: FindOptionsWhere<StoredState> = { kind };
    if (tenant !== undefined) where.tenant = tenant;
    if (ids) where.id = In(ids);
    if (label !== undefined) where.labels = ArrayContains([label]);
    return this.manager.createQueryBuilder(StoredState, 's').where(where).andWhere('s.state IS NOT NULL');
  }
}
