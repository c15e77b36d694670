import { hostAndPort } from '#addresses';
import { KafkaUnavailableError, UnknownTopicError } from '../errors.js';
import { Channel } from './channel.js';
import type { Endpoint } from './endpoint.js';
import type { Broker, TopicPartition } from './protocol.js';

const ASK_TIMEOUT_MS = 2500;

export interface TopicLayout {
  /** Differs when a topic is deleted and made again. Empty before Kafka 2.8. */
  id: string;
  /** The address of each partition's leader, where it has one. */
  leaders: (string | undefined)[];
  /** Of the partition that has fewest. */
  replicas: number;
}

/** Topics that do not exist are absent. */
export type Layouts = Map<string, TopicLayout>;

/** Knows the brokers, and which of them leads each partition. */
export class Cluster {
  /** As of the latest metadata. */
  brokers: string[] = [];
  controller?: string;
  private preferred?: string;
  private readonly cache = new Map<string, { layout?: TopicLayout; askedAt: number }>();
  private readonly own: Channel;

  constructor(
    private readonly seeds: string[],
    private readonly endpoint: Endpoint,
  ) {
    this.own = this.channel();
  }

  channel(): Channel {
    return new Channel(this.endpoint);
  }

  /** Puts a question that any broker can answer to each in turn, starting with the last that did. */
  async ask<T>(request: (broker: Broker) => Promise<T>): Promise<T> {
    let failure = new KafkaUnavailableError('No Kafka broker is configured.');
    for (const address of new Set([this.preferred, ...this.brokers, ...this.seeds])) {
      if (address === undefined) continue;
      try {
        const answer = await this.own.call(address, ASK_TIMEOUT_MS, request);
        this.preferred = address;
        return answer;
      } catch (error) {
        if (!(error instanceof KafkaUnavailableError)) throw error;
        failure = error;
      }
    }
    throw failure;
  }

  /** The topics' layouts, no older than `maxAgeMs`. */
  async layouts(topics: string[], maxAgeMs: number): Promise<Layouts> {
    const oldest = performance.now() - maxAgeMs;
    if (topics.some((topic) => (this.cache.get(topic)?.askedAt ?? -Infinity) <= oldest)) {
      await this.refresh(topics);
    }
    const layouts: Layouts = new Map();
    for (const topic of topics) {
      const layout = this.cache.get(topic)?.layout;
      if (layout) layouts.set(topic, layout);
    }
    return layouts;
  }

  /** As `layouts`, but a topic is reported missing only on a broker's fresh word. */
  async existing(topics: string[], maxAgeMs: number): Promise<Layouts> {
    for (const topic of topics) if (!this.cache.get(topic)?.layout) this.distrust(topic);
    return this.layouts(topics, maxAgeMs);
  }

  /** Makes the next question about this topic go to a broker. */
  distrust(topic: string): void {
    const entry = this.cache.get(topic);
    if (entry) entry.askedAt = -Infinity;
  }

  /** A partition's first offset or its high watermark. */
  async offset(
    channel: Channel,
    { topic, partition }: TopicPartition,
    edge: 'start' | 'end',
  ): Promise<number> {
    try {
      const layout = (await this.existing([topic], Infinity)).get(topic);
      if (layout === undefined) throw new UnknownTopicError(topic);
      const leader = layout.leaders[partition];
      if (leader === undefined) throw noLeader({ topic, partition });
      const topics = [{ topic, partitions: [{ partition, timestamp: edge === 'start' ? -2 : -1 }] }];
      const { responses } = await channel.call(leader, ASK_TIMEOUT_MS, (broker) =>
        broker.listOffsets({ isolationLevel: 0, topics }),
      );
      return Number(responses[0]!.partitions[0]!.offset);
    } catch (error) {
      this.distrust(topic);
      throw error;
    }
  }

  close(): void {
    this.own.close();
  }

  private async refresh(topics: string[]): Promise<void> {
    const askedAt = performance.now();
    const metadata = await this.ask(async (broker) => {
      const answer = await broker.metadata(topics);
      if (answer.brokers.length === 0) throw new KafkaUnavailableError('Kafka has no live broker yet.');
      return answer;
    });
    const addresses = new Map(
      metadata.brokers.map((broker) => [broker.nodeId, hostAndPort(broker.host, broker.port)]),
    );
    this.brokers = [...addresses.values()];
    this.controller = addresses.get(metadata.controllerId);
    for (const { topic, topicId = '', partitionMetadata } of metadata.topicMetadata) {
      const leaders = partitionMetadata
        .sort((a, b) => a.partitionId - b.partitionId)
        .map(({ leader }) => addresses.get(leader));
      const replicas = Math.min(...partitionMetadata.map((partition) => partition.replicas.length));
      this.cache.set(topic, {
        askedAt,
        layout: leaders.length > 0 ? { id: topicId, leaders, replicas } : undefined,
      });
    }
  }
}

export function noLeader({ topic, partition }: TopicPartition): KafkaUnavailableError {
  return new KafkaUnavailableError(`Partition ${partition} of the Kafka topic ${topic} has no leader.`);
}
