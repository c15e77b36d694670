import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { Directory } from '#directory';
import { partitionFor, Producer, Topics } from '#kafka';
import { Database } from '#postgres';
import { Log } from '#telemetry';
import { clock, coalesced } from '#values';
import { lockPartition, storeCount, type Place } from './partition-locks.js';
import type { Watermarks } from './watermarks.js';

/** A wait that a receiver has asked for. */
export interface Pause {
  subscription: string;
  until: Date;
}

const PAUSES =
  'SELECT subscription_id AS subscription, paced_until AS until FROM delivery.health WHERE paced_until > $1';

/**
 * The partitions of the deliveries topic that this process works for. Kafka assigns them, but tells a
 * frozen or cut-off process too late, so the owner is also written in PostgreSQL and checked at each write.
 */
@Injectable()
export class Ownership extends EventEmitter<{ gained: [Pause[]]; lost: [] }> {
  readonly owner = randomUUID();
  /** The topic has lately gained partitions, so events that were routed over fewer may still come. */
  isRepartitioning = false;
  /** Of the server that the partitions are being read for. On another, a commit counts them as lost. */
  server = '';
  /** Where gateways reach this very process. */
  address = '';
  /** What must be done before anything is stored or sent for a partition. */
  prepare: () => Promise<void> = () => Promise.resolve();
  readonly #held = new Map<number, Watermarks>();
  #assigned = new Set<number>();
  #partitionCount = 1;
  readonly #acquireAssigned = coalesced(() => this.#acquire());

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly log: Log,
  ) {
    super();
  }

  get partitionCount(): number {
    return this.#partitionCount;
  }

  /** Subscriptions move when the count changes, so each partition is taken over anew. */
  recount(count: number): void {
    if (count !== this.#partitionCount) this.doubt();
    this.#partitionCount = count;
  }

  /** Another server may hold earlier watermarks. */
  useServer(mark: string): void {
    if (mark !== this.server) this.doubt();
    this.server = mark;
  }

  /** The partitions are taken over again at Kafka's next word. */
  doubt(): void {
    this.#release([...this.#held.keys()]);
  }

  /** Whether the topic has gained partitions since the group was joined. */
  async isOutdated(): Promise<boolean> {
    return (await this.producer.partitionCount(this.topics.deliveries, 0)) > this.#partitionCount;
  }

  /** Called after each join and each heartbeat, so a partition that a stale process took comes back by itself. */
  assign(partitions: number[]): void {
    this.#assigned = new Set(partitions);
    this.#release([...this.#held.keys()].filter((partition) => !this.#assigned.has(partition)));
    if (this.#held.size === this.#assigned.size) return;
    this.#acquireAssigned().catch((err: unknown) =>
      this.log.debug({ err }, 'Could not take over partitions yet'),
    );
  }

  /** Another process has written itself in. Only Kafka's next word may bring these back. */
  lose(partitions: number[]): void {
    for (const partition of partitions) this.#assigned.delete(partition);
    this.#release(partitions);
  }

  async require(partition: number): Promise<void> {
    if (!this.holds(partition)) await this.#acquireAssigned();
    if (!this.holds(partition)) throw new Error(`Partition ${partition} has another owner`);
  }

  holds(partition: number): boolean {
    return this.#held.has(partition);
  }

  /** Work that one process does for all, such as purging, falls to the owner of the first partition. */
  get leads(): boolean {
    return this.holds(0);
  }

  get holdsAny(): boolean {
    return this.#held.size > 0;
  }

  owns(subscription: string): boolean {
    return this.holds(this.partitionOf(subscription));
  }

  partitionOf(subscription: string): number {
    return partitionFor(subscription, this.#partitionCount);
  }

  placeOf(subscription: string): Place {
    return [this.partitionOf(subscription), this.#partitionCount];
  }

  watermarksOf(partition: number): Watermarks {
    const watermarks = this.#held.get(partition);
    if (!watermarks) throw new Error(`Partition ${partition} has another owner`);
    return watermarks;
  }

  watermarksStored(partition: number, watermarks: Watermarks): void {
    if (this.holds(partition)) this.#held.set(partition, watermarks);
  }

  #release(partitions: number[]): void {
    for (const partition of partitions) this.#held.delete(partition);
    if (partitions.length > 0) this.emit('lost');
  }

  async #acquire(): Promise<void> {
    const wanted = [...this.#assigned].filter((partition) => !this.holds(partition)).sort((a, b) => a - b);
    if (wanted.length === 0) return;
    const [count, { server }] = [this.#partitionCount, this];
    if (await this.isOutdated()) return;
    await storeCount(this.database, count);
    await this.prepare();
    const rows = await this.database.rows<{ partition: number; watermarks: Watermarks }>(
      `INSERT INTO delivery.partitions (partition, owner, owned_since, address)
       SELECT p, $2, $3, $4 FROM unnest($1::int[]) p, ${lockPartition('p')}
       ON CONFLICT (partition) DO UPDATE SET owner = $2, owned_since = $3, address = $4
       RETURNING partition, watermarks`,
      [wanted, this.owner, clock.date(), this.address],
    );
    // The last owner may have stored deliveries that were routed with a newer directory than ours.
    await this.directory.catchUp();
    // Known before the partitions count as ours, or a record that waits there would be sent in spite of them.
    const pauses = await this.database.rows<Pause>(PAUSES, [clock.date()]);
    if (count !== this.#partitionCount || server !== this.server) return;
    for (const { partition, watermarks } of rows)
      if (this.#assigned.has(partition)) this.#held.set(partition, watermarks);
    this.log.debug({ partitions: wanted }, 'Took over partitions');
    this.emit(
      'gained',
      pauses.filter(({ subscription }) => wanted.includes(this.partitionOf(subscription))),
    );
  }
}
