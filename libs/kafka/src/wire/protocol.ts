/** The requests of kafkajs's Broker class that we use. Its own typings leave most of them out. */

export interface TopicPartition {
  topic: string;
  partition: number;
}

export interface OutgoingRecord {
  topic: string;
  value: Buffer | null;
  key?: Buffer | string | null;
  partition?: number;
  headers?: Record<string, string | Buffer | (string | Buffer)[]>;
}

export type ByTopic<T> = { topic: string; partitions: (T & { partition: number })[] }[];

export interface Metadata {
  brokers: { nodeId: number; host: string; port: number }[];
  controllerId: number;
  topicMetadata: {
    topicErrorCode: number;
    topic: string;
    /** Absent before Kafka 2.8. */
    topicId?: string;
    partitionMetadata: { partitionId: number; leader: number; leaderEpoch?: number; replicas: number[] }[];
  }[];
}

export interface ProduceRequest {
  acks: -1;
  timeout: number;
  /** `recordBytes` is the sum of the records' `recordSize`. */
  topicData: ByTopic<{ records: OutgoingRecord[]; recordBytes: number }>;
}

export interface ProduceAnswer {
  partitions: (TopicPartition & { errorCode: number })[];
  /** A broker with quotas asks for this long a pause. */
  throttleMs: number;
}

export interface Wanted extends TopicPartition {
  offset: number;
  /** The broker refuses the fetch if there has been another election since. */
  leaderEpoch: number;
}

export interface FetchRequest {
  maxWaitTime: number;
  maxBytes: number;
  maxPartitionBytes: number;
  /** The broker fills its answer in this order. */
  wanted: Wanted[];
}

export interface FetchedPartition extends TopicPartition {
  errorCode: number;
  highWatermark: number;
  /** The end of what a reader of committed records can see. */
  stableOffset: number;
  aborted: { producerId: number; firstOffset: number }[];
  /** Record batches as stored. The last may be cut short. */
  bytes: Buffer;
}

export interface Membership {
  groupId: string;
  memberId: string;
  groupGenerationId: number;
}

export interface CommittedOffset extends TopicPartition {
  /** Negative if there is none. */
  offset: number;
  /** The leader epoch of the record before the offset. Negative if it is not known. */
  epoch: number;
  metadata: string;
}

/** Asks the leader of `leaderEpoch` where its log's records of `epoch` end. */
export interface EpochQuestion extends TopicPartition {
  leaderEpoch: number;
  epoch: number;
}

/** For the epoch asked about, or the latest before it that the log has. Both are negative if the log cannot tell. */
export interface EpochEnd {
  epoch: number;
  endOffset: number;
}

export interface JoinAnswer {
  errorCode: number;
  generationId: number;
  leaderId: string;
  memberId: string;
  members: { memberId: string; memberMetadata: Buffer }[];
}

type ConfigEntries = { name: string; value: string }[];

export interface Broker {
  metadata(topics: string[]): Promise<Metadata>;
  produce(request: ProduceRequest): Promise<ProduceAnswer>;
  fetch(request: FetchRequest): Promise<{ errorCode: number; partitions: FetchedPartition[] }>;
  listOffsets(request: {
    isolationLevel: 0;
    topics: ByTopic<{ timestamp: number }>;
  }): Promise<{ responses: ByTopic<{ offset: string }> }>;
  /** Absent where a broker that only imitates Kafka lacks the request. */
  epochEnd?(question: EpochQuestion): Promise<EpochEnd>;

  findGroupCoordinator(request: {
    groupId: string;
    coordinatorType: 0;
  }): Promise<{ coordinator: { host: string; port: number } }>;
  joinGroup(request: {
    groupId: string;
    memberId: string;
    sessionTimeout: number;
    rebalanceTimeout: number;
    groupProtocols: { name: string; metadata: Buffer }[];
  }): Promise<JoinAnswer>;
  syncGroup(request: {
    groupId: string;
    memberId: string;
    generationId: number;
    groupAssignment: { memberId: string; memberAssignment: Buffer }[];
  }): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Membership): Promise<unknown>;
  leaveGroup(request: Membership): Promise<unknown>;
  committed(groupId: string, partitions: TopicPartition[]): Promise<CommittedOffset[]>;
  commit(member: Membership, offsets: CommittedOffset[]): Promise<void>;

  createTopics(request: {
    timeout: number;
    topics: {
      topic: string;
      numPartitions: number;
      replicationFactor: number;
      configEntries: ConfigEntries;
    }[];
  }): Promise<{ topicErrors: { topic: string; errorCode: number; errorMessage: string | null }[] }>;
  createPartitions(request: {
    topicPartitions: { topic: string; count: number }[];
    timeout: number;
  }): Promise<unknown>;
  deleteTopics(request: { topics: string[]; timeout: number }): Promise<unknown>;
  deleteRecords(request: {
    topics: ByTopic<{ offset: string }>;
  }): Promise<{ topics: ByTopic<{ errorCode: number }> }>;
  describeConfigs(request: { resources: { type: number; name: string }[] }): Promise<{
    resources: {
      resourceName: string;
      configEntries: { configName: string; configValue: string; configSource: number }[];
    }[];
  }>;
  alterConfigs(request: {
    resources: { type: number; name: string; configEntries: ConfigEntries }[];
  }): Promise<unknown>;
}

export function groupBy<T, K>(items: T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function byTopic<T extends TopicPartition>(items: T[]): ByTopic<T> {
  return [...groupBy(items, (item) => item.topic)].map(([topic, partitions]) => ({ topic, partitions }));
}

export const INVALID_TIMESTAMP = 32;
