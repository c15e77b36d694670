import { SetupError } from '#values';
import { isBrokerError, isForbidden } from './errors.js';
import { brokerError } from './wire/kafkajs.js';
import type { Broker } from './wire/protocol.js';

export const REQUEST_TIMEOUT_MS = 10_000;

export interface TopicSpec {
  name: string;
  partitions: number;
  /** By default 3, or the number of brokers if that is less. From 3 on, two replicas must be in sync. */
  replicationFactor?: number;
  config: Record<string, string>;
}

interface Wanted extends Pick<TopicSpec, 'config'> {
  topic: string;
  numPartitions: number;
  replicationFactor: number;
}

/** Hosted clusters fix some of these, and refuse a topic that names them. It is then made without. */
const DISPENSABLE = [
  'unclean.leader.election.enable',
  'min.insync.replicas',
  'retention.bytes',
  'segment.ms',
  'min.compaction.lag.ms',
];

/** Without the settings that the refusal names, or else without the next dispensable one. Undefined if none is left. */
function reduced(config: TopicSpec['config'], refusal: string): TopicSpec['config'] | undefined {
  const present = DISPENSABLE.filter((name) => name in config);
  const named = present.filter((name) => refusal.includes(name));
  const dropped = named.length > 0 ? named : present.slice(0, 1);
  if (dropped.length === 0) return undefined;
  return Object.fromEntries(Object.entries(config).filter(([name]) => !dropped.includes(name)));
}

/** Asks the controller for the topics. One that exists already is left as it is. */
export async function createTopics(
  specs: TopicSpec[],
  brokers: number,
  call: <T>(request: (broker: Broker) => Promise<T>) => Promise<T>,
): Promise<void> {
  let wanted: Wanted[] = specs.map(
    ({ name, partitions, replicationFactor = Math.min(3, brokers), config }) => ({
      topic: name,
      numPartitions: partitions,
      replicationFactor,
      config: {
        ...(replicationFactor >= 3 && { 'min.insync.replicas': '2' }),
        ...config,
      },
    }),
  );
  while (wanted.length > 0) {
    const topics = wanted.map(({ config, ...topic }) => ({
      ...topic,
      configEntries: Object.entries(config).map(([name, value]) => ({ name, value })),
    }));
    const { topicErrors } = await call((broker) =>
      broker.createTopics({ topics, timeout: REQUEST_TIMEOUT_MS }),
    );
    wanted = topicErrors.flatMap(({ topic, errorCode, errorMessage }) => {
      const error = errorCode === 0 ? undefined : brokerError(errorCode, errorMessage);
      if (error === undefined || isBrokerError(error, 'TOPIC_ALREADY_EXISTS')) return [];
      if (error.retriable || isForbidden(error)) throw error;
      const refused = wanted.find((each) => each.topic === topic)!;
      const config =
        isBrokerError(error, 'POLICY_VIOLATION', 'INVALID_CONFIG') && reduced(refused.config, error.message);
      if (!config) throw new SetupError(`Kafka refused to create the topic ${topic}. ${error.message}`);
      return { ...refused, config };
    });
  }
}
