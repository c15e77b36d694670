import { Cursor, FETCHES_OF_DAMAGED } from './consuming/cursor.js';
import { Group } from './consuming/group.js';
import { UnknownTopicError } from './errors.js';
import { PATIENCE_MS, persist } from './waiting.js';
import type { Channel } from './wire/channel.js';
import { ASK_TIMEOUT_MS, noLeader, timestampOf, type Cluster, type Edge } from './wire/cluster.js';
import { fetchAllowance, fetchPartitions, OFFSET_OUT_OF_RANGE } from './wire/fetch.js';
import { brokerError } from './wire/kafkajs.js';
import type { TopicLayout } from './wire/layouts.js';
import { groupBy, type TopicPartition } from './wire/protocol.js';
import type { BatchesRead } from './wire/record-batches.js';

const TOPIC_AUTHORIZATION_FAILED = 29;
const LAYOUT_MAX_AGE_MS = 1000;

/** Looks into any topic, outside a consumer group. Each call waits a few seconds for Kafka. */
export class Browser {
  private readonly channel: Channel;

  constructor(
    private readonly cluster: Cluster,
    private readonly closing: AbortSignal,
  ) {
    this.channel = cluster.channel();
    closing.addEventListener('abort', () => this.channel.close());
  }

  /** Undefined if there is no such topic. Throws if this user may not know. */
  layoutOf(topic: string): Promise<TopicLayout | undefined> {
    return this.persist(topic, async () => {
      const layout = (await this.cluster.layouts([topic], 0)).get(topic);
      if (layout) return layout;
      const { topicMetadata } = await this.cluster.ask((broker) => broker.metadata([topic]));
      if (topicMetadata[0]?.topicErrorCode === TOPIC_AUTHORIZATION_FAILED)
        throw brokerError(TOPIC_AUTHORIZATION_FAILED);
      return undefined;
    });
  }

  /** For each partition. For a time, it is the offset of the first record from then on, or else the end. */
  async offsets(topic: string, edge: Edge): Promise<number[]> {
    // The end is asked first, so that no record can slip in before it.
    const ends = typeof edge === 'number' ? await this.offsets(topic, 'end') : [];
    return this.persist(topic, async () => {
      const { leaders } = await this.present(topic);
      const offsets: number[] = [];
      for (const [leader, led] of groupBy([...leaders.keys()], (partition) => leaders[partition])) {
        if (leader === undefined) throw noLeader({ topic, partition: led[0]! });
        const partitions = led.map((partition) => ({ partition, timestamp: timestampOf(edge) }));
        const { responses } = await this.channel.call(leader, ASK_TIMEOUT_MS, (broker) =>
          broker.listOffsets({ isolationLevel: 0, topics: [{ topic, partitions }] }),
        );
        for (const { partition, offset } of responses[0]!.partitions)
          offsets[partition] = Number(offset) < 0 ? (ends[partition] ?? 0) : Number(offset);
      }
      return offsets;
    });
  }

  /** Whether the topic has a record from that time on. It asks once, and passes over what does not answer. */
  async hasRecordFrom(topic: string, timestamp: number): Promise<boolean> {
    const { leaders } = await this.present(topic);
    const asking = [...groupBy([...leaders.keys()], (partition) => leaders[partition])].map(
      async ([leader, led]) => {
        if (leader === undefined) return false;
        const partitions = led.map((partition) => ({ partition, timestamp }));
        const { responses } = await this.channel.call(leader, ASK_TIMEOUT_MS, (broker) =>
          broker.listOffsets({ isolationLevel: 0, topics: [{ topic, partitions }] }),
        );
        return responses[0]!.partitions.some(({ offset }) => Number(offset) >= 0);
      },
    );
    return (await Promise.allSettled(asking)).some((answer) => answer.status === 'fulfilled' && answer.value);
  }

  /** For each of that many partitions. Negative where the group has committed nothing. */
  committed(groupId: string, topic: string, count: number): Promise<number[]> {
    return this.persist(topic, async () => {
      const group = new Group(this.cluster, groupId);
      try {
        const found = await group.committed(
          Array.from({ length: count }, (_, partition) => ({ topic, partition })),
        );
        return found.toSorted((a, b) => a.partition - b.partition).map(({ offset }) => offset);
      } finally {
        await group.leave();
      }
    });
  }

  /** One fetch. It gives nothing, and does not move, if the log does not have that offset. */
  read(
    { topic, partition }: TopicPartition,
    offset: number,
  ): Promise<Pick<BatchesRead, 'records' | 'nextOffset'>> {
    return this.persist(topic, async () => {
      const { leaders, epochs } = await this.present(topic);
      const address = leaders[partition];
      if (partition >= leaders.length) return { records: [], nextOffset: offset };
      if (address === undefined) throw noLeader({ topic, partition });
      const cursor = new Cursor({ topic, partition }, offset);
      for (let fetches = 0; fetches < FETCHES_OF_DAMAGED; fetches++) {
        const wanted = cursor.wanted({ address, epoch: epochs[partition]! });
        const [fetched] = await fetchPartitions(this.channel, address, [wanted], 0);
        if (!fetched || fetched.errorCode === OFFSET_OUT_OF_RANGE) break;
        if (fetched.errorCode !== 0) throw brokerError(fetched.errorCode);
        const read = cursor.read(fetched, fetchAllowance());
        if (read.nextOffset > offset || fetched.bytes.length === 0) return read;
      }
      return { records: [], nextOffset: offset };
    });
  }

  private async present(topic: string): Promise<TopicLayout> {
    const layout = (await this.cluster.existing([topic], LAYOUT_MAX_AGE_MS)).get(topic);
    if (!layout) throw new UnknownTopicError(topic);
    return layout;
  }

  private persist<T>(topic: string, attempt: () => Promise<T>): Promise<T> {
    return persist(performance.now() + PATIENCE_MS, this.closing, () =>
      attempt().catch((error: unknown) => {
        this.cluster.distrust(topic);
        throw error;
      }),
    );
  }
}
