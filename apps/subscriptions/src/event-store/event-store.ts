import { Injectable } from '@nestjs/common';
import { Any, LessThan, type EntityManager } from 'typeorm';
import { pageOf, readCursor, type By, type Page, type PageRequest } from '#contracts';
import type { Entries, Kind } from '#directory';
import { Database } from '#postgres';
import { Refusal } from '#values';
import type { Aggregate } from './aggregate.js';
import { DirectoryPublisher } from './directory-publisher.js';
import { pageLength } from './pages.js';
import { States } from './projection.js';
import { stateAt } from './streams.js';
import { OutboxRow, StoredEvent } from './tables.js';
import { takeTurn, UnitOfWork } from './unit-of-work.js';

@Injectable()
export class EventStore {
  readonly states: States;

  constructor(
    private readonly database: Database,
    private readonly publisher: DirectoryPublisher,
  ) {
    this.states = new States(database.manager);
  }

  /**
   * Runs a command in one transaction, and returns once its changes are on the directory topic. One without a tenant
   * may change anyone's streams, and every other command waits.
   */
  async command<Result>(
    { tenant, actor }: By & { tenant?: string },
    decide: (work: UnitOfWork) => Promise<Result>,
    { isLong = false } = {},
  ): Promise<Result> {
    // With Kafka away, refuse now rather than store a change whose answer (and secret) the caller never gets.
    await this.publisher.prepare();
    const work = async (manager: EntityManager): Promise<Result> => {
      await takeTurn(manager, tenant);
      return decide(new UnitOfWork(manager, tenant ?? null, actor));
    };
    let result: Result;
    try {
      result = await this.database[isLong ? 'longTransaction' : 'transaction']('commands', work);
    } catch (error) {
      // This may repeat a command that was stored but not published. "No such key" must mean that it no longer works.
      if (error instanceof Refusal && (await this.database.manager.exists(OutboxRow)))
        await this.publisher.publish();
      throw error;
    }
    await this.publisher.publish();
    return result;
  }

  /** Returns once what is stored of these streams is on the directory topic too. */
  async published(kind: Kind, ids: string[]): Promise<void> {
    if (ids.length === 0) return;
    if (await this.database.manager.existsBy(OutboxRow, { kind, id: Any(ids) }))
      await this.publisher.publish();
  }

  /** What a stream's events up to that time come to. */
  stateAt<K extends Kind>(aggregate: Aggregate<K>, id: string, at: Date): Promise<Entries[K] | null> {
    return stateAt(this.database.manager, aggregate, id, at);
  }

  async history<View>(
    stream: { kind: Kind; id: string; tenant: string },
    { limit, cursor }: PageRequest,
    present: (event: StoredEvent) => View,
  ): Promise<Page<View>> {
    const before = readCursor(cursor, /^\d{1,9}$/);
    const query = this.database.manager
      .createQueryBuilder(StoredEvent, 'e')
      .where(before === undefined ? stream : { ...stream, version: LessThan(Number(before)) })
      .orderBy('e.version', 'DESC');
    const length = await pageLength(query, 'e.data', limit);
    return pageOf(await query.limit(length + 1).getMany(), length, (event) => String(event.version), present);
  }
}
