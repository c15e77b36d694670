import { isForbidden, KafkaUnavailableError } from './errors.js';
import { createTopics, REQUEST_TIMEOUT_MS, type TopicSpec } from './topic-creation.js';
import { PATIENCE_MS as READ_PATIENCE_MS, persist } from './waiting.js';
import type { Channel } from './wire/channel.js';
import type { Cluster } from './wire/cluster.js';
import { ConfigResourceTypes, ConfigSource } from './wire/kafkajs.js';
import type { Broker } from './wire/protocol.js';

const PATIENCE_MS = 30_000;
const MAX_BYTES = 'max.message.bytes';

export interface TopicFacts {
  partitions: number;
  replicas: number;
  /** Undefined if this user may not read it. */
  config?: Record<string, string>;
}

/** Creates, describes, grows and deletes topics. */
export class Topics {
  private readonly channel: Channel;

  constructor(
    private readonly cluster: Cluster,
    private readonly closing: AbortSignal,
  ) {
    this.channel = cluster.channel();
    closing.addEventListener('abort', () => this.channel.close());
  }

  async ensure(specs: TopicSpec[]): Promise<void> {
    if (specs.length === 0) return;
    const names = specs.map((spec) => spec.name);
    await this.persist(async () => {
      const existing = await this.cluster.layouts(names, 0);
      const missing = specs.filter((spec) => !existing.has(spec.name));
      await createTopics(missing, this.cluster.brokers.length, (request) => this.call(request));
      const layouts = await this.cluster.layouts(names, 0);
      const waiting = names.find((name) => !layouts.get(name)?.leaders.every(Boolean));
      if (waiting) throw new KafkaUnavailableError(`The Kafka topic ${waiting} has no leader yet.`);
      await this.raiseSizeLimits(specs.filter((spec) => MAX_BYTES in spec.config));
    });
  }

  describe(names: string[]): Promise<Map<string, TopicFacts>> {
    return persist(Date.now() + READ_PATIENCE_MS, this.closing, async () => {
      const layouts = [...(await this.cluster.layouts(names, 0))];
      const configs = await Promise.all(layouts.map(([name]) => this.configOf(name)));
      return new Map(
        layouts.map(([name, { leaders, replicas }], index) => [
          name,
          { partitions: leaders.length, replicas, config: configs[index] },
        ]),
      );
    });
  }

  grow(topic: string, count: number): Promise<void> {
    return this.persist(async () => {
      const layout = (await this.cluster.layouts([topic], 0)).get(topic);
      if (layout && layout.leaders.length >= count) return;
      const request = { topicPartitions: [{ topic, count }], timeout: REQUEST_TIMEOUT_MS };
      await this.call((broker) => broker.createPartitions(request));
    });
  }

  async delete(names: string[]): Promise<void> {
    await this.persist(async () => {
      const topics = [...(await this.cluster.layouts(names, 0)).keys()];
      if (topics.length === 0) return;
      await this.call((broker) => broker.deleteTopics({ topics, timeout: REQUEST_TIMEOUT_MS }));
      if ((await this.cluster.layouts(names, 0)).size > 0) {
        throw new KafkaUnavailableError('Kafka has not finished deleting the topics.');
      }
    });
  }

  /** One topic a request, since kafkajs fails a whole answer for one topic's error. */
  private async configOf(name: string): Promise<TopicFacts['config']> {
    try {
      const { resources } = await this.call((broker) =>
        broker.describeConfigs({ resources: [{ type: ConfigResourceTypes.TOPIC, name }] }),
      );
      return Object.fromEntries(
        resources[0]!.configEntries.map((entry) => [entry.configName, entry.configValue]),
      );
    } catch (error) {
      if (isForbidden(error)) return undefined;
      throw error;
    }
  }

  private async raiseSizeLimits(specs: TopicSpec[]): Promise<void> {
    if (specs.length === 0) return;
    const type = ConfigResourceTypes.TOPIC;
    const described = await this.call((broker) =>
      broker.describeConfigs({ resources: specs.map(({ name }) => ({ type, name })) }),
    );
    const resources = described.resources.flatMap(({ resourceName: name, configEntries }) => {
      const wanted = specs.find((spec) => spec.name === name)!.config[MAX_BYTES]!;
      const present = configEntries.find((entry) => entry.configName === MAX_BYTES)?.configValue;
      if (Number(present) >= Number(wanted)) return [];
      // This request replaces all of a topic's own settings, so the others are sent again.
      const kept = configEntries
        .filter(
          (entry) =>
            entry.configSource === Number(ConfigSource.TOPIC_CONFIG) && entry.configName !== MAX_BYTES,
        )
        .map((entry) => ({ name: entry.configName, value: entry.configValue }));
      return [{ type, name, configEntries: [...kept, { name: MAX_BYTES, value: wanted }] }];
    });
    if (resources.length > 0) await this.call((broker) => broker.alterConfigs({ resources }));
  }

  private call<T>(request: (broker: Broker) => Promise<T>): Promise<T> {
    const address = this.cluster.controller ?? this.cluster.brokers[0]!;
    return this.channel.call(address, REQUEST_TIMEOUT_MS + 1000, request).catch((error: unknown) => {
      this.cluster.distrust();
      throw error;
    });
  }

  private persist(attempt: () => Promise<void>): Promise<void> {
    return persist(Date.now() + PATIENCE_MS, this.closing, attempt);
  }
}
