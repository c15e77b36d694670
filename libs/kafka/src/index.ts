/*
 * - A position is an offset and its leader epoch. After an election or a failed fetch, the leader is asked where that epoch
 *   ends, and reading goes on from where the logs diverge (KIP-320), or from further back if that cannot be told.
 * - A batch whose checksum fails is fetched three times, then passed on as one unreadable record.
 * - After an error, metadata comes from another broker. An answer with an older epoch is ignored, unless no broker has
 *   confirmed the newer for 30 s.
 * - Each partition has its own send queue and its own back-off, so one without a leader delays no other.
 */
export { Browser } from './browser.js';
export type { Consumer, ConsumerOptions } from './consuming/consumer.js';
export type { KeyOrder } from './consuming/growth/growth.js';
export type { Holdback, Place } from './consuming/holdback.js';
export type { OffsetStore } from './consuming/offset-store.js';
export type { Rereading } from './consuming/lineage.js';
export type { BatchHandler, BatchResult, Mishap, RecordBatch } from './consuming/partition.js';
export type { TopicTail } from './consuming/topic-tail.js';
export {
  isForbidden,
  KafkaBusyError,
  KafkaClockError,
  KafkaRefusedError,
  KafkaUnavailableError,
  RecordTooLargeError,
  UnknownTopicError,
} from './errors.js';
export { Kafka } from './kafka.js';
export { partitionFor } from './producing/partitioner.js';
export { Producer } from './producing/producer.js';
export type { TopicSpec } from './topic-creation.js';
export type { TopicFacts } from './topics.js';
export { isRefusal, isTrimmable } from './trimming.js';

export type { Sasl } from './wire/endpoint.js';
export type { CommittedOffset, OutgoingRecord, TopicPartition } from './wire/protocol.js';
export type { IncomingRecord } from './wire/record-batches.js';
export * from './hookyard-topics.js';
export * from './nest/index.js';
