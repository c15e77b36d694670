import { KafkaClockError } from '../errors.js';
import { PATIENCE_MS } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import { brokerError } from '../wire/kafkajs.js';
import { BATCH_OVERHEAD } from '../wire/produce.js';
import { byTopic, INVALID_TIMESTAMP } from '../wire/protocol.js';
import type { PartitionQueue, Room } from './partition-queue.js';

const MAX_RECORDS = 2000;

/** What became of one queue's batch. Kafka stores all of a batch or none. */
export interface BatchOutcome {
  queue: PartitionQueue;
  error?: unknown;
  /** Whether the error is the broker's word on this batch, and not the whole request's failure. */
  byBroker?: boolean;
}

/** Sends one request to a leader, with a batch from as many of its queues as fit. It never rejects. */
export async function produceFrom(
  channel: Channel,
  leader: string,
  queues: PartitionQueue[],
  maxBytes: number,
): Promise<BatchOutcome[]> {
  const room: Room = { bytes: maxBytes - BATCH_OVERHEAD, records: MAX_RECORDS, empty: true };
  const batches = queues.flatMap((queue) => {
    const entries = queue.take(room);
    if (entries.length === 0) return [];
    const records = entries.map(({ record }) => record);
    const recordBytes = entries.reduce((sum, { bytes }) => sum + bytes, 0);
    return { queue, topic: queue.topic, partition: queue.partition, records, recordBytes };
  });
  if (batches.length === 0) return [];
  try {
    const { partitions } = await channel.call(leader, PATIENCE_MS, (broker) =>
      broker.produce({ acks: -1, timeout: PATIENCE_MS - 1000, topicData: byTopic(batches) }),
    );
    return batches.map(({ queue, topic, partition }) => {
      const code =
        partitions.find((each) => each.partition === partition && each.topic === topic)?.errorCode ?? -1;
      if (code === INVALID_TIMESTAMP) return { queue, error: new KafkaClockError() };
      return code === 0 ? { queue } : { queue, error: brokerError(code), byBroker: true };
    });
  } catch (error) {
    return batches.map(({ queue }) => ({ queue, error }));
  }
}
