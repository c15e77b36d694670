import { setImmediate as nextTurn } from 'node:timers/promises';
import { Trouble, type Log } from '#telemetry';
import { clock } from '#values';
import { pause } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import type { Cluster } from '../wire/cluster.js';
import { fetchAllowance, fetchPartitions, OFFSET_OUT_OF_RANGE } from '../wire/fetch.js';
import { brokerError } from '../wire/kafkajs.js';
import type { Layouts } from '../wire/layouts.js';
import type { FetchedPartition } from '../wire/protocol.js';
import type { Allowance } from '../wire/record-batches.js';
import type { Leader } from './cursor.js';
import { gatheringMs } from './gathering.js';
import type { Partition } from './partition.js';

/** How long a fetch waits for a slow handler, and how soon that one's partition is fetched again. */
const GRACE_MS = 100;
const LAYOUT_MAX_AGE_MS = 1000;
/**
 * An open fetch fails when its topic is deleted, but between fetches a topic could be recreated and refilled
 * past our position unseen. So after a gap longer than this, the topics' ids are checked before fetching.
 */
const SAFE_GAP_MS = 20;

const sumOfOffsets = (partitions: Partition[]): number =>
  partitions.reduce((sum, { cursor }) => sum + cursor.offset, 0);

/** Keeps one long poll open to each broker that leads some of the partitions, until the signal aborts. */
export class Fetcher {
  private readonly channel: Channel;
  private readonly topics: string[];
  private readonly polled = new Set<string>();
  private readonly handling = new Set<Promise<void>>();
  private readonly leaders = new Map<Partition, Leader>();
  private readonly sleepers = new Set<() => void>();

  constructor(
    private readonly cluster: Cluster,
    private readonly partitions: Partition[],
    private readonly pace: { maxWaitMs: number; gathers: boolean },
    private readonly signal: AbortSignal,
    private readonly log: Log,
  ) {
    this.topics = [...new Set(partitions.map(({ topic }) => topic))];
    this.channel = cluster.channel();
    signal.addEventListener('abort', () => this.channel.close());
  }

  /** Follows the leaders. A partition of a topic that was deleted or recreated has none. */
  follow(layouts: Layouts): void {
    let moved = false;
    for (const partition of this.partitions) {
      const layout = layouts.get(partition.topic);
      const address = layout?.id === partition.topicId ? layout.leaders[partition.partition] : undefined;
      moved ||= address !== this.leaders.get(partition)?.address;
      if (address === undefined) this.leaders.delete(partition);
      else this.leaders.set(partition, { address, epoch: layout!.epochs[partition.partition]! });
    }
    if (!moved) return;
    // The open polls lack the partitions that moved.
    this.channel.interrupt();
    for (const wake of this.sleepers) wake();
    for (const { address } of this.leaders.values()) {
      if (!this.polled.has(address)) void this.keepPolling(address);
    }
  }

  /** Resolves when the handlers that are running have returned. */
  async handlersDone(): Promise<void> {
    await Promise.all(this.handling);
  }

  private ledBy(leader: string): Partition[] {
    return this.partitions.filter((partition) => this.leaders.get(partition)?.address === leader);
  }

  private async keepPolling(leader: string): Promise<void> {
    const trouble = new Trouble(this.log, `Fetching from ${leader}`);
    this.polled.add(leader);
    while (!this.signal.aborted && this.ledBy(leader).length > 0) {
      try {
        const free = this.ledBy(leader).filter((partition) => !partition.busy);
        const gap = free.some((partition) => performance.now() - partition.fetchedAt > SAFE_GAP_MS);
        this.follow(await this.cluster.layouts(this.topics, gap ? 0 : LAYOUT_MAX_AGE_MS));
        if (this.ledBy(leader).length > 0) await this.poll(leader, new Set(free));
        trouble.over();
      } catch (error) {
        for (const topic of this.topics) this.cluster.distrust(topic);
        for (const { cursor } of this.ledBy(leader)) cursor.doubt();
        if (!this.signal.aborted) await pause(trouble.failed(error), this.signal);
      }
    }
    this.polled.delete(leader);
  }

  private async poll(leader: string, checked: Set<Partition>): Promise<void> {
    const free: Partition[] = [];
    let wait = this.pace.maxWaitMs;
    for (const partition of this.ledBy(leader)) {
      // The poll ends by the time that a partition left out of it may be free again.
      if (!partition.busy && checked.has(partition)) free.push(partition);
      else if (!partition.busy) wait = 0;
      else wait = Math.min(wait, Math.max(GRACE_MS, Math.ceil(partition.heldUntil - clock.now())));
    }
    if (free.length === 0) return this.anyHandlerDone(wait);

    const unchecked = free.filter((partition) => !partition.cursor.isChecked(this.leaders.get(partition)!));
    if (unchecked.length > 0) return this.check(unchecked);

    const idle = new Set(free);
    const started: Promise<void>[] = [];
    const offsetsBefore = sumOfOffsets(free);
    const before = Math.max(...free.map(({ fetchedAt }) => fetchedAt));
    let answeredAt: number;

    for (const partition of free) partition.busy = true;
    try {
      const wanted = free.map((partition) => partition.cursor.wanted(this.leaders.get(partition)!));
      const answers = await fetchPartitions(this.channel, leader, wanted, wait);
      answeredAt = performance.now();
      const allowance = fetchAllowance();
      for (const fetched of this.signal.aborted ? [] : answers) {
        const partition = free.find((p) => p.partition === fetched.partition && p.topic === fetched.topic);
        const work = partition && this.take(partition, fetched, allowance);
        if (work === undefined) continue;
        idle.delete(partition!);
        const tracked = this.track(partition!, work);
        if (fetched.errorCode === 0) started.push(tracked);
      }
    } finally {
      for (const partition of idle) partition.busy = false;
    }
    // Waiting lets the next fetch cover all partitions, and brings what gathered meanwhile as one group.
    if (started.length > 0) await pause(GRACE_MS, this.signal, Promise.all(started));
    if (!this.pace.gathers) return;
    const restMs = gatheringMs({
      records: sumOfOffsets(free) - offsetsBefore,
      gatheredMs: answeredAt - before,
      handlingMs: performance.now() - answeredAt,
      isCaughtUp: free.every(({ cursor, end }) => cursor.offset >= end),
    });
    if (restMs > 0) await pause(restMs, this.signal);
  }

  /** Gives the work that keeps the partition busy, if its answer makes any. */
  private take(
    partition: Partition,
    fetched: FetchedPartition,
    allowance: Allowance,
  ): Promise<void> | undefined {
    partition.fetchedAt = performance.now();
    if (fetched.errorCode !== 0) {
      partition.cursor.doubt(fetched.errorCode === OFFSET_OUT_OF_RANGE);
      return this.rest(partition, brokerError(fetched.errorCode));
    }
    partition.answered(fetched);
    return fetched.bytes.length > 0 ? partition.handle(fetched, allowance) : undefined;
  }

  private async check(partitions: Partition[]): Promise<void> {
    const checks = partitions.map((partition) => {
      partition.busy = true;
      const checking = partition.check(this.cluster, this.channel, this.leaders.get(partition)!);
      void this.track(
        partition,
        checking.catch((error: unknown) => this.rest(partition, error)),
      );
      return checking;
    });
    await Promise.allSettled(checks);
    await nextTurn();
  }

  private rest(partition: Partition, error: unknown): Promise<void> {
    if (this.signal.aborted) return Promise.resolve();
    this.cluster.distrust(partition.topic);
    return partition.failed(error);
  }

  private track(partition: Partition, work: Promise<void>): Promise<void> {
    const tracked = work.then(() => {
      partition.busy = false;
      this.handling.delete(tracked);
      for (const wake of this.sleepers) wake();
    });
    this.handling.add(tracked);
    return tracked;
  }

  private async anyHandlerDone(atMostMs: number): Promise<void> {
    let wake!: () => void;
    const woken = new Promise<void>((resolve) => this.sleepers.add((wake = resolve)));
    await pause(atMostMs, this.signal, woken);
    this.sleepers.delete(wake);
  }
}
