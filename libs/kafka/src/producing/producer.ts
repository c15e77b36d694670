import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  isBrokerError,
  isTransient,
  KafkaUnavailableError,
  RecordTooLargeError,
  UnknownTopicError,
} from '../errors.js';
import { PATIENCE_MS, pause, persist } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import { noLeader, type Cluster, type TopicLayout } from '../wire/cluster.js';
import { brokerError } from '../wire/kafkajs.js';
import { byTopic, groupBy, type OutgoingRecord, type TopicPartition } from '../wire/protocol.js';
import { partitionFor } from './partitioner.js';
import { SendQueue, type Entry } from './send-queue.js';

const LAYOUT_MAX_AGE_MS = 60_000;

export interface ProducerOptions {
  /** The most that records sent together may take. 1 MiB by default. */
  maxBatchBytes?: number;
}

/** The records of one request that go to one partition. Kafka stores all of them or none. */
interface Batch extends TopicPartition {
  leader?: string;
  entries: Entry[];
}

const unsettled = (entry: Entry): boolean => !entry.call.settled;

/**
 * Writes in groups: at once when idle, and whatever gathered meanwhile when busy. One group is under way
 * at a time, retries included, which keeps the order. A retry may store a record twice.
 */
export class Producer {
  private readonly queue = new SendQueue();
  private readonly channel: Channel;
  private readonly closing = new AbortController();
  private readonly maxBatchBytes: number;
  private readonly turns = new Map<string, number>();
  private draining?: Promise<void>;

  constructor(
    private readonly cluster: Cluster,
    options: ProducerOptions,
  ) {
    this.channel = cluster.channel();
    this.maxBatchBytes = options.maxBatchBytes ?? 1024 * 1024;
  }

  /** Resolves when every in-sync replica has every record. After a failure, the rest of the call is not sent. */
  send(records: OutgoingRecord[]): Promise<void> {
    if (this.closing.signal.aborted)
      return Promise.reject(new KafkaUnavailableError('The producer is closed.'));
    if (records.length === 0) return Promise.resolve();
    const sent = this.queue.add(records);
    this.draining ??= this.drain();
    return sent;
  }

  async partitionCount(topic: string): Promise<number> {
    const layouts = await persist(Date.now() + PATIENCE_MS, this.closing.signal, () =>
      this.cluster.existing([topic], LAYOUT_MAX_AGE_MS),
    );
    const layout = layouts.get(topic);
    if (layout === undefined) throw new UnknownTopicError(topic);
    return layout.leaders.length;
  }

  /** Waits for what was sent before. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.draining;
    this.queue.stopWatching();
    this.channel.close();
  }

  private async drain(): Promise<void> {
    do {
      await nextTurn();
      await this.deliver(this.queue.take(this.maxBatchBytes));
    } while (!this.queue.empty);
    this.draining = undefined;
  }

  /** Returns when each entry is acknowledged or its call has failed. */
  private async deliver(entries: Entry[]): Promise<void> {
    let left = entries.filter(unsettled);
    for (let tries = 0; left.length > 0; tries++) {
      const again: Entry[][] = [];
      try {
        const leaders = groupBy(await this.route(left), (batch) => batch.leader);
        again.push(
          ...(await Promise.all([...leaders].map(([leader, batches]) => this.write(leader, batches)))),
        );
      } catch (error) {
        again.push(this.afterFailure(left, error));
      }
      left = again.flat();
      if (left.length > 0) await pause(Math.min(10 * 2 ** tries, 200));
      else if (entries.some(({ call }) => call.acknowledged > 0)) this.queue.progressed();
      left = left.filter(unsettled);
    }
  }

  private async route(entries: Entry[]): Promise<Batch[]> {
    const topics = groupBy(entries, (entry) => entry.record.topic);
    const layouts = await this.cluster.existing([...topics.keys()], LAYOUT_MAX_AGE_MS);
    for (const [topic, group] of topics) {
      const layout = layouts.get(topic);
      if (layout) this.choosePartitions(topic, layout, group);
      else this.queue.fail(group, new UnknownTopicError(topic));
    }
    return [...topics].flatMap(([topic, group]) =>
      [...groupBy(group.filter(unsettled), (entry) => entry.partition!)].map(([partition, entries]) => ({
        topic,
        partition,
        entries,
        leader: layouts.get(topic)!.leaders[partition],
      })),
    );
  }

  private choosePartitions(topic: string, { leaders }: TopicLayout, entries: Entry[]): void {
    let sticky: number | undefined;
    for (const entry of entries) {
      const { key } = entry.record;
      entry.partition ??=
        key === undefined || key === null
          ? (sticky ??= this.nextPartition(topic, leaders))
          : partitionFor(key, leaders.length);
      if (!(entry.partition in leaders)) {
        this.cluster.distrust(topic);
        this.queue.fail([entry], new RangeError(`The topic ${topic} has no partition ${entry.partition}.`));
      }
    }
  }

  /** Keyless records take the partitions in turn, passing over those without a leader. */
  private nextPartition(topic: string, leaders: TopicLayout['leaders']): number {
    const last = this.turns.get(topic) ?? Math.floor(Math.random() * leaders.length);
    const later = leaders.findIndex((leader, partition) => partition > last && leader !== undefined);
    const next = later >= 0 ? later : Math.max(0, leaders.findIndex(Boolean));
    this.turns.set(topic, next);
    return next;
  }

  /** Returns the entries to try again. */
  private async write(leader: string | undefined, batches: Batch[]): Promise<Entry[]> {
    const topicData = byTopic(
      batches.map(({ topic, partition, entries }) => ({
        topic,
        partition,
        records: entries.map(({ record }) => record),
        recordBytes: entries.reduce((sum, { bytes }) => sum + bytes, 0),
      })),
    );
    let answer;
    try {
      if (leader === undefined) throw noLeader(batches[0]!);
      answer = await this.channel.call(leader, PATIENCE_MS, (broker) =>
        broker.produce({ acks: -1, timeout: PATIENCE_MS - 1000, topicData }),
      );
    } catch (error) {
      return batches.flatMap((batch) => this.afterFailure(batch.entries, error));
    }

    const again: Entry[] = [];
    for (const { topic, partition, entries } of batches) {
      const result = answer.partitions.find((each) => each.partition === partition && each.topic === topic);
      const code = result?.errorCode ?? -1;
      const error = code === 0 ? undefined : brokerError(code);
      if (error === undefined) {
        this.queue.acknowledge(entries);
      } else if (!error.retriable && entries.length > 1) {
        // Halving finds the record that Kafka objects to, so that it fails no other call.
        await this.deliver(entries.slice(0, entries.length >> 1));
        await this.deliver(entries.slice(entries.length >> 1));
      } else if (isBrokerError(error, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE')) {
        this.queue.fail(entries, new RecordTooLargeError(topic, entries[0]!.bytes));
      } else {
        again.push(...this.afterFailure(entries, error));
      }
    }
    return again;
  }

  private afterFailure(entries: Entry[], error: unknown): Entry[] {
    if (!isTransient(error)) {
      this.queue.fail(entries, error);
      return [];
    }
    this.queue.lastFailure = error;
    for (const { record } of entries) this.cluster.distrust(record.topic);
    return entries;
  }
}
