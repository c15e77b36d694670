import { setMaxListeners } from 'node:events';
import type { Log } from '#telemetry';
import { Browser } from './browser.js';
import { Consumer, type ConsumerOptions } from './consuming/consumer.js';
import { TopicTail } from './consuming/topic-tail.js';
import { isForbidden, UnknownTopicError } from './errors.js';
import { Producer, type ProducerOptions } from './producing/producer.js';
import type { TopicSpec } from './topic-creation.js';
import { Topics, type TopicFacts } from './topics.js';
import { Trimmer } from './trimming.js';
import { PATIENCE_MS, persist } from './waiting.js';
import { Cluster } from './wire/cluster.js';
import type { Endpoint } from './wire/endpoint.js';

const REFRESH_MS = 5000;

export interface KafkaOptions extends Endpoint {
  brokers: string[];
  log: Log;
}

/** The way to one Kafka cluster. Nothing connects until it is used. */
export class Kafka {
  readonly browser: Browser;
  readonly trimmer: Trimmer;
  private readonly cluster: Cluster;
  private readonly topics: Topics;
  private readonly log: Log;
  private readonly closing = new AbortController();
  private readers: (Consumer | TopicTail)[] = [];
  private readonly producers: Producer[] = [];

  constructor({ brokers, log, ...endpoint }: KafkaOptions) {
    setMaxListeners(0, this.closing.signal);
    this.log = log;
    this.cluster = new Cluster(brokers, endpoint);
    this.topics = new Topics(this.cluster, this.closing.signal);
    this.browser = new Browser(this.cluster, this.closing.signal);
    this.trimmer = new Trimmer(this.cluster, this.closing.signal);
    const refresh = (): void => void this.cluster.refreshOlderThan(REFRESH_MS).catch(() => undefined);
    const refreshing = setInterval(refresh, REFRESH_MS).unref();
    this.closing.signal.addEventListener('abort', () => clearInterval(refreshing));
  }

  producer(options: ProducerOptions = {}): Producer {
    const producer = new Producer(this.cluster, options);
    this.producers.push(producer);
    return producer;
  }

  consumer(options: ConsumerOptions): Consumer {
    const consumer = new Consumer(this.cluster, options, this.log.child({ group: options.group }));
    this.readers = [
      ...this.readers.filter((reader) => !(reader instanceof Consumer && reader.hasEnded)),
      consumer,
    ];
    return consumer;
  }

  tail(topic: string): TopicTail {
    const tail = new TopicTail(this.cluster, topic, this.log.child({ topic }));
    this.readers.push(tail);
    return tail;
  }

  /**
   * Creates the topics that are missing, raises max.message.bytes where it is lower than asked, and waits
   * for leaders. Safe to run twice, or at once. It waits up to 30 s for Kafka.
   */
  ensureTopics(specs: TopicSpec[]): Promise<void> {
    return this.topics.ensure(specs);
  }

  /** Raises the topic's count of partitions to at least this. */
  addPartitions(topic: string, count: number): Promise<void> {
    return this.topics.grow(topic, count);
  }

  deleteTopics(names: string[]): Promise<void> {
    return this.topics.delete(names);
  }

  /** Topics that do not exist are absent. */
  describeTopics(names: string[]): Promise<Map<string, TopicFacts>> {
    return this.topics.describe(names);
  }

  /** Asks each broker once. The id is empty before Kafka 2.8. */
  async topicId(topic: string): Promise<string> {
    const layout = (await this.cluster.layouts([topic], 0)).get(topic);
    if (!layout) throw new UnknownTopicError(topic);
    return layout.id;
  }

  mayUseGroup(groupId: string): Promise<boolean> {
    return persist(performance.now() + PATIENCE_MS, this.closing.signal, async () => {
      try {
        await this.cluster.ask((broker) => broker.findGroupCoordinator({ groupId, coordinatorType: 0 }));
        return true;
      } catch (error) {
        if (isForbidden(error)) return false;
        throw error;
      }
    });
  }

  async missingTopics(names: string[]): Promise<string[]> {
    const layouts = await persist(performance.now() + PATIENCE_MS, this.closing.signal, () =>
      this.cluster.layouts(names, 0),
    );
    return names.filter((name) => !layouts.has(name));
  }

  /** Closes all that it made. Producers go last, since a running handler may still send. */
  async close(): Promise<void> {
    await Promise.all(this.readers.map((reader) => reader.close()));
    await Promise.all(this.producers.map((producer) => producer.close()));
    this.closing.abort();
    this.cluster.close();
  }
}
