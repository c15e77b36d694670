import { isBrokerError, isForbidden, KafkaUnavailableError } from './errors.js';
import { createTopics, REQUEST_TIMEOUT_MS, type TopicSpec } from './topic-creation.js';
import { PATIENCE_MS as READ_PATIENCE_MS, persist } from './waiting.js';
import type { Channel } from './wire/channel.js';
import type { Cluster } from './wire/cluster.js';
import { ConfigResourceTypes, ConfigSource } from './wire/kafkajs.js';
import type { Broker } from './wire/protocol.js';

const PATIENCE_MS = 30_000;
const MAX_BYTES = 'max.message.bytes';
/** A cluster's defaults for these may lose records. */
const NOT_INHERITED = ['unclean.leader.election.enable', 'retention.bytes'];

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
      await this.amend(specs, [MAX_BYTES], (present, wanted) => Number(present) < Number(wanted));
      // A hosted cluster may fix them. The check of the topics then names them.
      await this.amend(specs, NOT_INHERITED, (present, wanted, isOwn) => !isOwn && present !== wanted).catch(
        (error: unknown) => {
          if (!isBrokerError(error, 'POLICY_VIOLATION', 'INVALID_CONFIG') && !isForbidden(error)) throw error;
        },
      );
    });
  }

  describe(names: string[]): Promise<Map<string, TopicFacts>> {
    return persist(performance.now() + READ_PATIENCE_MS, this.closing, async () => {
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

  /** Gives existing topics their specs' values of the named settings, where those are due. */
  private async amend(
    all: TopicSpec[],
    names: string[],
    isDue: (present: string, wanted: string, isOwn: boolean) => boolean,
  ): Promise<void> {
    const specs = all.filter(({ config }) => names.some((name) => name in config));
    if (specs.length === 0) return;
    const type = ConfigResourceTypes.TOPIC;
    const described = await this.call((broker) =>
      broker.describeConfigs({ resources: specs.map(({ name }) => ({ type, name })) }),
    );
    const resources = described.resources.flatMap(({ resourceName, configEntries }) => {
      const { config } = specs.find((spec) => spec.name === resourceName)!;
      // This request replaces all of a topic's own settings, so the others are sent again.
      const own = configEntries.flatMap(({ configName: name, configValue: value, configSource }) => {
        const isOwn = configSource === Number(ConfigSource.TOPIC_CONFIG);
        const isChanged = names.includes(name) && name in config && isDue(value, config[name]!, isOwn);
        return isOwn || isChanged ? { name, value: isChanged ? config[name]! : value, isChanged } : [];
      });
      return own.some(({ isChanged }) => isChanged) ? { type, name: resourceName, configEntries: own } : [];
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
    return persist(performance.now() + PATIENCE_MS, this.closing, attempt);
  }
}
