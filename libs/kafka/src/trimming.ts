import { SetupError } from '#values';
import { BrokerError, isBrokerError, isTransient, UnknownTopicError } from './errors.js';
import { REQUEST_TIMEOUT_MS } from './topic-creation.js';
import { pause, persist } from './waiting.js';
import type { Channel } from './wire/channel.js';
import { noLeader, type Cluster } from './wire/cluster.js';
import { brokerError, ConfigResourceTypes, ConfigSource } from './wire/kafkajs.js';
import type { Broker, TopicPartition } from './wire/protocol.js';

const PATIENCE_MS = 30_000;
const POLICY = 'cleanup.policy';
/** Kafka deletes records on request only under a policy with `delete`. With no retention limit, it deletes no others. */
const TRIMMABLE = { [POLICY]: 'compact,delete', 'retention.ms': '-1', 'retention.bytes': '-1' };

type Config = Record<string, string>;

/** Whether it is compacted, lets records be deleted, and loses none by itself. */
export function isTrimmable(config: Config): boolean {
  const policy = config[POLICY]?.split(',').map((part) => part.trim()) ?? [];
  return (
    policy.includes('compact') &&
    policy.includes('delete') &&
    config['retention.ms'] === '-1' &&
    config['retention.bytes'] === '-1'
  );
}

export function isRefusal(error: unknown): error is BrokerError {
  return error instanceof BrokerError && !isTransient(error);
}

/** Removes the first records of a topic. */
export class Trimmer {
  private readonly channel: Channel;

  constructor(
    private readonly cluster: Cluster,
    private readonly closing: AbortSignal,
  ) {
    this.channel = cluster.channel();
    closing.addEventListener('abort', () => this.channel.close());
  }

  /** For a compacted topic with one partition. It leaves the topic trimmable, for `compactOnly` to end. It is safe to repeat, and to cut short. */
  async trim(topic: string, offset: number): Promise<void> {
    await this.allowDeleting(topic).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      const settings = Object.entries(TRIMMABLE).map(([name, value]) => `${name}=${value}`);
      throw new SetupError(
        `Kafka refused to change the settings of ${topic}. It says ${error.type}. Allow this Kafka user DescribeConfigs and AlterConfigs on it, or set these yourself: ${settings.join(' ')}.`,
      );
    });
    await this.deleteBefore({ topic, partition: 0 }, offset).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      throw new SetupError(
        `Kafka refused to delete the old records of ${topic}. It says ${error.type}. Allow this Kafka user Delete on it, or delete the topic and create it again: it refills by itself.`,
      );
    });
  }

  /** False if Kafka refuses. */
  async compactOnly(topic: string): Promise<boolean> {
    try {
      if ((await this.configOf(topic)).all[POLICY] !== 'compact')
        await this.alter(topic, { [POLICY]: 'compact' });
      return true;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }

  private async allowDeleting(topic: string): Promise<void> {
    if (!isTrimmable((await this.configOf(topic)).all)) await this.alter(topic, TRIMMABLE);
  }

  async deleteBefore({ topic, partition }: TopicPartition, offset: number): Promise<void> {
    const topics = [{ topic, partitions: [{ partition, offset: String(offset) }] }];
    // The leader learns of a new policy a moment after the controller has taken it.
    for (const deadline = performance.now() + REQUEST_TIMEOUT_MS; ; await pause(100, this.closing)) {
      try {
        return await this.askLeader(
          topic,
          async (broker) => {
            const { errorCode } = (await broker.deleteRecords({ topics })).topics[0]!.partitions[0]!;
            if (errorCode !== 0) throw brokerError(errorCode);
          },
          partition,
        );
      } catch (error) {
        if (!isBrokerError(error, 'POLICY_VIOLATION') || performance.now() > deadline) throw error;
      }
    }
  }

  private async configOf(name: string): Promise<{ all: Config; own: Config }> {
    const { resources } = await this.askLeader(name, (broker) =>
      broker.describeConfigs({ resources: [{ type: ConfigResourceTypes.TOPIC, name }] }),
    );
    const config = { all: {} as Config, own: {} as Config };
    for (const { configName, configValue, configSource } of resources[0]!.configEntries) {
      config.all[configName] = configValue;
      if (configSource === Number(ConfigSource.TOPIC_CONFIG)) config.own[configName] = configValue;
    }
    return config;
  }

  /** The request replaces all of a topic's own settings, so the others are sent again. */
  private async alter(topic: string, changes: Config): Promise<void> {
    const { own } = await this.configOf(topic);
    const configEntries = Object.entries({ ...own, ...changes }).map(([name, value]) => ({ name, value }));
    await this.askLeader(topic, (broker) =>
      broker.alterConfigs({ resources: [{ type: ConfigResourceTypes.TOPIC, name: topic, configEntries }] }),
    );
  }

  private askLeader<T>(topic: string, request: (broker: Broker) => Promise<T>, partition = 0): Promise<T> {
    return persist(performance.now() + PATIENCE_MS, this.closing, async () => {
      const layout = (await this.cluster.layouts([topic], 0)).get(topic);
      if (!layout) throw new UnknownTopicError(topic);
      const leader = layout.leaders[partition];
      if (leader === undefined) throw noLeader({ topic, partition });
      return this.channel.call(leader, REQUEST_TIMEOUT_MS + 1000, request);
    });
  }
}
