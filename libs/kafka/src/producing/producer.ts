import { isTransient, KafkaBusyError, KafkaUnavailableError, UnknownTopicError } from '../errors.js';
import { PATIENCE_MS, pause, persist } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import { noLeader, type Cluster } from '../wire/cluster.js';
import { groupBy, type OutgoingRecord } from '../wire/protocol.js';
import { Call, MAX_QUEUED_BYTES, type Entry } from './call.js';
import { notAcknowledged, type PartitionQueue } from './partition-queue.js';
import { produceFrom } from './request.js';
import { isKeyless, TopicQueues } from './topic-queues.js';

const LAYOUT_MAX_AGE_MS = 60_000;

export interface ProducerOptions {
  /** The most that records sent together may take. 1 MiB by default. */
  maxBatchBytes?: number;
}

/**
 * Writes in groups: at once when a broker is idle, and whatever gathered meanwhile when it is busy. Order is kept
 * for each partition only, so one that fails holds up no other. A retry may store a record twice.
 */
export class Producer {
  private readonly channel: Channel;
  private readonly closing = new AbortController();
  private readonly maxBatchBytes: number;
  private readonly topics = new Map<string, TopicQueues>();
  private readonly calls = new Map<Call, Promise<void>>();
  private bytes = 0;
  /** Calls that wait to hear of a topic, and those behind them. */
  private unplaced: Call[] = [];
  /** The queues that hold records, the one served longest ago first. */
  private readonly active = new Set<PartitionQueue>();
  private readonly busyLeaders = new Set<string>();
  private readonly refreshing = new Set<string>();
  private refreshFailure: unknown;
  private scheduled = false;
  private watchdog?: NodeJS.Timeout;

  constructor(
    private readonly cluster: Cluster,
    options: ProducerOptions,
  ) {
    this.channel = cluster.channel();
    this.maxBatchBytes = options.maxBatchBytes ?? 1024 * 1024;
  }

  /** Resolves when every in-sync replica has every record. After a failure, what has not left yet is not sent. */
  send(records: OutgoingRecord[]): Promise<void> {
    if (records.length === 0) return Promise.resolve();
    let call: Call | undefined;
    const sent = new Promise<void>((resolve, reject) => {
      if (this.closing.signal.aborted) throw new KafkaUnavailableError('The producer is closed.');
      if (this.bytes > MAX_QUEUED_BYTES) throw new KafkaBusyError();
      call = new Call(records, (settled, failure) => {
        this.calls.delete(settled);
        this.bytes -= settled.bytes;
        if (failure) reject(failure);
        else resolve();
      });
    });
    if (call === undefined) return sent;
    this.calls.set(call, sent);
    this.bytes += call.bytes;
    this.unplaced.push(call);
    this.watchdog ??= setInterval(() => this.expire(), 200);
    this.schedule();
    return sent;
  }

  async partitionCount(topic: string, maxAgeMs = LAYOUT_MAX_AGE_MS): Promise<number> {
    const layouts = await persist(performance.now() + PATIENCE_MS, this.closing.signal, () =>
      this.cluster.existing([topic], maxAgeMs),
    );
    const layout = layouts.get(topic);
    if (layout === undefined) throw new UnknownTopicError(topic);
    return layout.leaders.length;
  }

  /** Waits for what was sent before. */
  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.calls.values());
    clearInterval(this.watchdog);
    this.channel.close();
  }

  /** On the next turn of the event loop, so that the calls of this one go together. */
  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      this.place();
      this.dispatch();
    });
  }

  /** Moves calls into their partitions' queues, in order. */
  private place(): void {
    const awaited = new Set<string>();
    this.unplaced = this.unplaced.filter((call) => {
      if (call.settled) return false;
      const topics = [...call.topics];
      const waits = topics.some((topic) => awaited.has(topic) || !this.cluster.known(topic));
      for (const topic of waits ? topics : []) awaited.add(topic);
      if (!waits) this.enqueue(call.entries);
      return waits;
    });
    for (const topic of awaited) if (!this.cluster.known(topic)) void this.refresh(topic);
  }

  private enqueue(entries: Entry[]): void {
    for (const entry of entries) {
      const { topic } = entry.record;
      let queues = this.topics.get(topic);
      if (queues === undefined) this.topics.set(topic, (queues = new TopicQueues(topic)));
      try {
        const queue = queues.queueFor(entry, this.cluster.known(topic)!, this.cluster.keyedCount(topic));
        queue.add(entry);
        this.active.add(queue);
      } catch (error) {
        this.cluster.distrust(topic);
        void this.refresh(topic);
        entry.call.fail(error);
      }
    }
  }

  private dispatch(): void {
    const now = performance.now();
    const ready = [...this.active].filter((queue) => queue.isReady(now));
    for (const [leader, queues] of groupBy(ready, (queue) => this.leaderOf(queue))) {
      if (leader === undefined) for (const queue of queues) this.awaitLeader(queue);
      else if (!this.busyLeaders.has(leader)) void this.write(leader, queues);
    }
  }

  /** As last heard. Asking again happens beside the sends, so that a slow answer holds up no healthy partition. */
  private leaderOf({ topic, partition }: PartitionQueue): string | undefined {
    if (!this.cluster.isFresh(topic, LAYOUT_MAX_AGE_MS)) void this.refresh(topic);
    return this.cluster.known(topic)?.leaders[partition];
  }

  private awaitLeader(queue: PartitionQueue): void {
    const layout = this.cluster.known(queue.topic);
    if (layout === undefined) {
      for (const { call } of queue.withdraw(() => true)) call.fail(new UnknownTopicError(queue.topic));
      return;
    }
    this.refuse(queue, noLeader(queue));
    if (layout.leaders.some(Boolean)) this.enqueue(queue.withdraw(isKeyless));
    this.schedule();
  }

  private async write(leader: string, queues: PartitionQueue[]): Promise<void> {
    this.busyLeaders.add(leader);
    for (const { queue, error, byBroker } of await produceFrom(
      this.channel,
      leader,
      queues,
      this.maxBatchBytes,
    )) {
      if (error === undefined) queue.acknowledge();
      else this.refuse(queue, error, byBroker);
      this.active.delete(queue);
      if (!queue.isEmpty) this.active.add(queue);
    }
    this.busyLeaders.delete(leader);
    if (this.active.size > 0) this.schedule();
  }

  private refuse(queue: PartitionQueue, error: unknown, byBroker?: boolean): void {
    const restMs = queue.refuse(error, byBroker);
    if (restMs === 0) return;
    this.cluster.distrust(queue.topic);
    void this.refresh(queue.topic);
    setTimeout(() => this.schedule(), restMs + 1).unref();
  }

  private async refresh(topic: string): Promise<void> {
    if (this.refreshing.has(topic)) return;
    this.refreshing.add(topic);
    const asking = this.unplaced.filter((call) => call.topics.has(topic));
    try {
      const exists = (await this.cluster.layouts([topic], 0)).has(topic);
      if (!exists) for (const call of asking) call.fail(new UnknownTopicError(topic));
    } catch (error) {
      this.refreshFailure = error;
      if (!isTransient(error)) for (const call of asking) call.fail(error);
      await pause(100);
    }
    this.refreshing.delete(topic);
    if (this.calls.size > 0) this.schedule();
  }

  private expire(): void {
    const now = performance.now();
    for (const call of this.unplaced) {
      if (now - call.queuedAt > PATIENCE_MS) call.fail(notAcknowledged(this.refreshFailure));
    }
    for (const queue of this.active) {
      queue.expire(now);
      if (queue.isEmpty) this.active.delete(queue);
    }
    if (this.calls.size > 0) return this.schedule();
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }
}
