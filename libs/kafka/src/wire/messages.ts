/** Fetch and Metadata, for which kafkajs's own coding will not do. */
import { byTopic, type FetchedPartition, type FetchRequest, type Metadata } from './protocol.js';
import { Reader } from './reader.js';
import { Writer } from './writer.js';

interface FetchAnswer {
  errorCode: number;
  partitions: FetchedPartition[];
  /** A broker with quotas asks for this long a pause. */
  throttleMs: number;
}

const READ_COMMITTED = 1;
const BYTES_A_PARTITION = 28;

/** Fetch v11, without a session. kafkajs makes a buffer for each partition, and an object for each offset. */
export function encodeFetch({ maxWaitTime, maxBytes, maxPartitionBytes, wanted }: FetchRequest): Buffer {
  const topics = byTopic(wanted);
  let room = 35 + wanted.length * BYTES_A_PARTITION;
  for (const { topic } of topics) room += 6 + Buffer.byteLength(topic);
  const writer = new Writer(Buffer.allocUnsafe(room));
  writer.int32(-1).int32(maxWaitTime).int32(1).int32(maxBytes).int8(READ_COMMITTED).int32(0).int32(-1);
  writer.int32(topics.length);
  for (const { topic, partitions } of topics) {
    writer.string(topic).int32(partitions.length);
    for (const { partition, leaderEpoch, offset } of partitions)
      writer.int32(partition).int32(leaderEpoch).int64(offset).int64(-1).int32(maxPartitionBytes);
  }
  // No topics to forget, and no rack.
  return writer.int32(0).string('').buffer;
}

/**
 * Fetch v11, with each partition's batches left as bytes. kafkajs decodes them on the way in, so one
 * corrupt batch fails the answer for every partition, for good.
 */
export function decodeFetch(payload: Buffer): FetchAnswer {
  const reader = new Reader(payload);
  const throttleMs = reader.int32();
  const errorCode = reader.int16();
  const topics = reader.list(reader.skip(4).int32(), () => {
    const topic = reader.string();
    return reader.list(reader.int32(), () => ({
      topic,
      partition: reader.int32(),
      errorCode: reader.int16(),
      highWatermark: reader.int64(),
      stableOffset: reader.int64(),
      aborted: reader.list(reader.skip(8).int32(), () => ({
        producerId: reader.int64(),
        firstOffset: reader.int64(),
      })),
      bytes: reader.bytes(Math.max(0, reader.skip(4).int32())),
    }));
  });
  return { errorCode, partitions: topics.flat(), throttleMs };
}

function compactLength(length: number): Buffer {
  const bytes: number[] = [];
  let rest = length + 1;
  for (; rest > 127; rest >>>= 7) bytes.push((rest & 127) | 128);
  return Buffer.from([...bytes, rest]);
}

/**
 * Metadata v10, the first with topic ids; kafkajs stops at v6. The id is the only sure sign that a topic
 * was deleted and made again. The leading byte is the empty tag list that ends a flexible header.
 */
export function encodeMetadata(topics: string[]): Buffer {
  const noTags = Buffer.alloc(1);
  const noId = Buffer.alloc(16);
  const noCreationOrRights = Buffer.alloc(3);
  const names = topics.map((topic) => Buffer.from(topic));
  const entries = names.flatMap((name) => [noId, compactLength(name.length), name, noTags]);
  return Buffer.concat([noTags, compactLength(names.length), ...entries, noCreationOrRights, noTags]);
}

export function decodeMetadata(payload: Buffer): Metadata {
  const reader = new Reader(payload);
  const length = (): number => Math.max(0, reader.unsignedVarint() - 1);
  const text = (): string => reader.bytes(length()).toString();
  const skipTags = (): void => {
    for (let tags = reader.unsignedVarint(); tags > 0; tags--) {
      reader.unsignedVarint();
      reader.skip(reader.unsignedVarint());
    }
  };

  skipTags();
  reader.skip(4); // throttle time
  const brokers = reader.list(length(), () => {
    const broker = { nodeId: reader.int32(), host: text(), port: reader.int32() };
    text(); // rack
    skipTags();
    return broker;
  });
  text(); // cluster id
  const controllerId = reader.int32();
  const topicMetadata = reader.list(length(), () => {
    const topic = {
      topicErrorCode: reader.int16(),
      topic: text(),
      topicId: reader.bytes(16).toString('hex'),
    };
    reader.skip(1); // whether it is internal
    const partitionMetadata = reader.list(length(), () => {
      const partition = { partitionId: reader.skip(2).int32(), leader: reader.int32() };
      const leaderEpoch = reader.int32();
      const replicas = reader.list(length(), () => reader.int32());
      reader.skip(4 * length()); // those in sync
      reader.skip(4 * length()); // those offline
      skipTags();
      return { ...partition, leaderEpoch, replicas };
    });
    reader.skip(4); // rights
    skipTags();
    return { ...topic, partitionMetadata };
  });
  return { brokers, controllerId, topicMetadata };
}
