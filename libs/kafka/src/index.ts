export { Browser } from './browser.js';
export type { Consumer, ConsumerOptions } from './consuming/consumer.js';
export type { KeyOrder } from './consuming/growth/growth.js';
export type { Holdback, Place } from './consuming/holdback.js';
export type { Rereading } from './consuming/lineage.js';
export type { BatchHandler, BatchResult, Mishap, RecordBatch } from './consuming/partition.js';
export type { TopicTail } from './consuming/topic-tail.js';
export {
  isForbidden,
  KafkaBusyError,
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
export { Trouble } from './waiting.js';
export type { Sasl } from './wire/endpoint.js';
export type { OutgoingRecord, TopicPartition } from './wire/protocol.js';
export type { IncomingRecord } from './wire/record-batches.js';
export * from './hookyard-topics.js';
export * from './nest/index.js';
