import { Injectable } from '@nestjs/common';
import { In, type EntityManager } from 'typeorm';
import {
  Directory,
  encodeDirectoryRecord,
  Keyring,
  sealUrls,
  type DirectoryPosition,
  type EntryRecord,
  type Subscription,
  type Tenant,
} from '#directory';
import { acceptedRecord, systemEvent } from '#events';
import { isolating, reportSetAside } from '#fairness';
import { Producer, RecordTooLargeError, Topics, type OutgoingRecord } from '#kafka';
import { Database, isDatabaseAway } from '#postgres';
import { Chores, Runtime } from '#runtime';
import { Log } from '#telemetry';
import { clock, coalesced, SetupError } from '#values';
import { catchUpWithTopic, isCompared, markCompared } from '../restoring.js';
import { LossCheck } from './loss-check.js';
import { States } from './projection.js';
import { OutboxRow, StoredState } from './tables.js';
import { takeTurn } from './unit-of-work.js';

const PAGE = 500;
const CHECK_INTERVAL_MS = 3000;

async function storedGeneration(manager: EntityManager): Promise<number> {
  const [row] = await manager.query<{ generation: string }[]>(
    'SELECT generation FROM subscriptions.publication',
  );
  return Number(row!.generation);
}

/** Keeps the directory topic equal to the projection. A lock in PostgreSQL lets one instance write at a time. */
@Injectable()
export class DirectoryPublisher {
  /** Returns once everything that was committed before the call is on the topic. */
  readonly publish = coalesced(async () => {
    await this.#compare();
    await this.#exclusively((manager) => this.#bringUpToDate(manager));
  });

  readonly #lossCheck = new LossCheck();

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly keyring: Keyring,
    private readonly log: Log,
    chores: Chores,
    private readonly runtime: Runtime,
  ) {
    // Covers for an instance that died with changes in the outbox, and for a topic that was lost.
    chores.add('Publishing the directory', CHECK_INTERVAL_MS, this.publish);
  }

  /** Before a command. Throws if Kafka is away, or if the streams lack changes that cannot be brought back. */
  async prepare(): Promise<void> {
    await Promise.all([this.directory.inspect(), this.#compare()]);
  }

  /** Writes a whole new generation, whatever the topic holds. Gives it, and an offset that none of its records is before. */
  republish(): Promise<DirectoryPosition> {
    return this.#exclusively(async (manager) => {
      await this.directory.inspect();
      const [seen, offset] = this.directory.position;
      return [await this.#publishAll(manager, seen), offset];
    });
  }

  /** After a restore, publishing the streams as they are would undo what has been changed since. */
  async #compare(): Promise<void> {
    if (await isCompared(this.database.manager)) return;
    const catchUp = async (manager: EntityManager): Promise<number> => {
      await takeTurn(manager, undefined);
      if (await isCompared(manager)) return 0;
      const onTopic = await this.directory.inspect();
      await markCompared(manager);
      const isTopicOlder = onTopic.generation < (await storedGeneration(manager));
      return isTopicOlder ? 0 : catchUpWithTopic(manager, onTopic, this.keyring);
    };
    try {
      const changes = await this.database.longTransaction('restoring', catchUp);
      if (changes > 0)
        this.log.warn(
          { changes },
          'The database was behind Kafka, as after a restore; it has caught up with the directory',
        );
    } catch (error) {
      if (error instanceof SetupError && !isDatabaseAway(error)) this.runtime.fail(error);
      throw error;
    }
  }

  #exclusively<Result>(work: (manager: EntityManager) => Promise<Result>): Promise<Result> {
    return this.database.transaction('publishing', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock(hashtext('hookyard directory'), 0)`);
      return work(manager);
    });
  }

  async #bringUpToDate(manager: EntityManager): Promise<void> {
    const stored = await storedGeneration(manager);
    const onTopic = await this.directory.inspect();
    const sound =
      onTopic.complete &&
      !onTopic.sawStale &&
      onTopic.generation === stored &&
      (await this.#lossCheck.passes(manager, onTopic));
    const generation = sound ? onTopic.generation : await this.#publishAll(manager, onTopic.generation);
    while ((await this.#publishOutbox(manager, generation)) === PAGE);
  }

  async #publishAll(manager: EntityManager, seen: number): Promise<number> {
    const stored = await storedGeneration(manager);
    const generation = Math.max(clock.now(), seen + 1, stored + 1);
    for (let after = { kind: '', id: '' }; ;) {
      const rows = await manager
        .createQueryBuilder(StoredState, 's')
        .where('(s.kind, s.id) > (:kind, :id)', { kind: after.kind, id: after.id })
        .orderBy({ 's.kind': 'ASC', 's.id': 'ASC' })
        .limit(PAGE)
        .getMany();
      if (rows.length === 0) break;
      await this.producer.send(await this.#entries(manager, rows, generation));
      after = rows.at(-1)!;
    }
    await this.producer.send([
      encodeDirectoryRecord(this.topics.directory, { kind: 'complete', generation }),
    ]);
    await manager.query('UPDATE subscriptions.publication SET generation = $1', [generation]);
    this.log.debug({ generation }, 'Published the whole directory');
    return generation;
  }

  async #publishOutbox(manager: EntityManager, generation: number): Promise<number> {
    const rows = await manager.find(OutboxRow, { order: { serial: 'ASC' }, take: PAGE });
    if (rows.length === 0) return 0;
    const named = { kinds: rows.map(({ kind }) => kind), ids: rows.map(({ id }) => id) };
    const changed = await manager
      .createQueryBuilder(StoredState, 's')
      .where('(s.kind, s.id) IN (SELECT * FROM unnest(CAST(:kinds AS text[]), CAST(:ids AS text[])))', named)
      .orderBy('s.position', 'ASC')
      .getMany();
    await this.producer.send(await this.#entries(manager, changed, generation));
    // Only now: whoever is told of a change must find it in force.
    await isolating(await this.#systemEvents(new States(manager), rows), {
      attempt: (records) => this.producer.send(records),
      isOwnFault: (error) => error instanceof RecordTooLargeError,
      setAside: ({ key }, error) => void reportSetAside(this.log, 'outbox', error, { subscription: key }),
    });
    await manager.delete(OutboxRow, { serial: In(rows.map((row) => row.serial)) });
    return rows.length;
  }

  async #systemEvents(states: States, rows: OutboxRow[]): Promise<OutgoingRecord[]> {
    const records: OutgoingRecord[] = [];
    for (const { notice } of rows) {
      const tenant = notice && (await states.get('tenant', notice.tenant));
      if (notice && tenant?.deletedAt === null) {
        records.push(acceptedRecord(this.topics.events, systemEvent(notice), tenant.incarnation));
      }
    }
    return records;
  }

  async #entries(manager: EntityManager, rows: StoredState[], generation: number): Promise<OutgoingRecord[]> {
    const owners = rows.flatMap(({ kind, state, tenant }) =>
      kind === 'subscription' && state ? tenant! : [],
    );
    const tenants =
      owners.length > 0 ? await manager.findBy(StoredState, { kind: 'tenant', id: In(owners) }) : [];
    const dataKeys = new Map(
      tenants.map(({ id, state }) => [id, state ? this.keyring.dataKeyOf(state as Tenant) : undefined]),
    );
    return rows.map(({ kind, id, position, tenant, state: stored }) => {
      const state =
        kind === 'subscription' && stored ? sealUrls(stored as Subscription, dataKeys.get(tenant!)) : stored;
      const record = { generation, kind, id, version: Number(position), state } as EntryRecord;
      return encodeDirectoryRecord(this.topics.directory, record);
    });
  }
}
