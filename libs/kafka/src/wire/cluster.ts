import { isTransient, KafkaUnavailableError, UnknownTopicError } from '../errors.js';
import { AskingOrder } from './asking-order.js';
import { Channel } from './channel.js';
import type { Endpoint } from './endpoint.js';
import { addressesIn, isBehind, layoutsIn, newestOf, type Layouts, type TopicLayout } from './layouts.js';
import type { Broker, Metadata, TopicPartition } from './protocol.js';

export const ASK_TIMEOUT_MS = 2500;
/** When no broker has confirmed an epoch for this long, the cluster itself went back, as after a restore. */
const OUTVOTED_AFTER_MS = 30_000;

/** For this long after hearing of new partitions, keys stay where they were. By then every consumer knows. */
const OLD_COUNT_MS = 3000;

/** A time is in epoch milliseconds. */
export type Edge = 'start' | 'end' | number;

export function timestampOf(edge: Edge): number {
  return edge === 'start' ? -2 : edge === 'end' ? -1 : Math.max(0, edge);
}

interface Known {
  layout?: TopicLayout;
  askedAt: number;
  /** Since when every answer has been older than the layout. */
  contradictedAt?: number;
  /** The count of partitions before the last ones were added, and when that was heard. */
  grown?: { from: number; at: number };
}

/** Knows the brokers, and which of them leads each partition. */
export class Cluster {
  /** As of the latest metadata. */
  brokers: string[] = [];
  controller?: string;
  private readonly order = new AskingOrder();
  private lastAnswered?: string;
  private readonly cache = new Map<string, Known>();
  private readonly own: Channel;

  constructor(
    private readonly seeds: string[],
    private readonly endpoint: Endpoint,
  ) {
    this.own = this.channel();
  }

  channel(): Channel {
    return new Channel(this.endpoint);
  }

  /** Puts a question that any broker can answer to each in turn, until one does. */
  async ask<T>(request: (broker: Broker) => Promise<T>): Promise<T> {
    let failure: unknown = new KafkaUnavailableError('No Kafka broker is configured.');
    for (const address of this.candidates()) {
      try {
        return await this.askOne(address, request);
      } catch (error) {
        if (!isTransient(error)) throw error;
        // A broker's own answer says more than another's silence.
        if (failure instanceof KafkaUnavailableError) failure = error;
      }
    }
    throw failure;
  }

  /** The topics' layouts, no older than `maxAgeMs`. */
  async layouts(topics: string[], maxAgeMs: number): Promise<Layouts> {
    if (topics.some((topic) => !this.isFresh(topic, maxAgeMs))) await this.refresh(topics);
    const layouts: Layouts = new Map();
    for (const topic of topics) {
      const layout = this.known(topic);
      if (layout) layouts.set(topic, layout);
    }
    return layouts;
  }

  /** As `layouts`, but a topic is reported missing only on a broker's fresh word. */
  async existing(topics: string[], maxAgeMs: number): Promise<Layouts> {
    return this.layouts(topics, topics.every((topic) => this.known(topic)) ? maxAgeMs : 0);
  }

  /** What was last heard of the topic, however long ago. */
  known(topic: string): TopicLayout | undefined {
    return this.cache.get(topic)?.layout;
  }

  /** How many partitions a known topic's keys are spread over. */
  keyedCount(topic: string): number {
    const { layout, grown } = this.cache.get(topic)!;
    return grown && performance.now() - grown.at < OLD_COUNT_MS ? grown.from : layout!.leaders.length;
  }

  /** Asks about the topics that nobody has lately, so that an idle producer does not keep to an old count. */
  async refreshOlderThan(maxAgeMs: number): Promise<void> {
    const old = [...this.cache.keys()].filter((topic) => this.known(topic) && !this.isFresh(topic, maxAgeMs));
    if (old.length > 0) await this.refresh(old);
  }

  isFresh(topic: string, maxAgeMs: number): boolean {
    return (this.cache.get(topic)?.askedAt ?? -Infinity) > performance.now() - maxAgeMs;
  }

  /** After an error: the next question goes to another broker, and one about this topic is not answered from memory. */
  distrust(topic?: string): void {
    if (this.lastAnswered !== undefined) this.order.doubt(this.lastAnswered);
    const entry = topic === undefined ? undefined : this.cache.get(topic);
    if (entry) entry.askedAt = -Infinity;
  }

  /** A partition's first offset, its high watermark, or the first offset from a time on, which is -1 if there is none. */
  async offset(channel: Channel, { topic, partition }: TopicPartition, edge: Edge): Promise<number> {
    try {
      const layout = (await this.existing([topic], Infinity)).get(topic);
      if (layout === undefined) throw new UnknownTopicError(topic);
      const leader = layout.leaders[partition];
      if (leader === undefined) throw noLeader({ topic, partition });
      const topics = [{ topic, partitions: [{ partition, timestamp: timestampOf(edge) }] }];
      const { responses } = await channel.call(leader, ASK_TIMEOUT_MS, (broker) =>
        broker.listOffsets({ isolationLevel: 0, topics }),
      );
      return Number(responses[0]!.partitions[0]!.offset);
    } catch (error) {
      this.distrust(topic);
      throw error;
    }
  }

  close(): void {
    this.own.close();
  }

  private candidates(): string[] {
    return this.order.of([this.lastAnswered ?? [], this.brokers, this.seeds].flat());
  }

  private async askOne<T>(address: string, request: (broker: Broker) => Promise<T>): Promise<T> {
    try {
      const answer = await this.own.call(address, this.endpoint.askTimeoutMs ?? ASK_TIMEOUT_MS, request);
      this.lastAnswered = address;
      return answer;
    } catch (error) {
      if (error instanceof KafkaUnavailableError) this.order.shun(address);
      else this.order.doubt(address);
      throw error;
    }
  }

  private async refresh(topics: string[]): Promise<void> {
    const askedAt = performance.now();
    const request = async (broker: Broker): Promise<Metadata> => {
      const answer = await broker.metadata(topics);
      if (answer.brokers.length === 0) throw new KafkaUnavailableError('Kafka has no live broker yet.');
      return answer;
    };
    const metadata = await this.ask(request);
    const first = this.lastAnswered;
    const addresses = addressesIn(metadata);
    this.brokers = [...addresses.values()];
    this.controller = addresses.get(metadata.controllerId);

    let heard = layoutsIn(metadata);
    // A broker that is behind does not know a new topic, so a second has to agree that one is missing.
    const second = this.candidates().find((address) => address !== first && !this.order.isShunned(address));
    if (heard.size < new Set(topics).size && second !== undefined && this.brokers.length > 1) {
      const opinion = await this.askOne(second, request).then(layoutsIn, () => []);
      heard = new Map([...heard, ...opinion]);
    }
    for (const topic of topics) this.remember(topic, heard.get(topic), askedAt);
  }

  private remember(topic: string, heard: TopicLayout | undefined, askedAt: number): void {
    const { layout, contradictedAt = askedAt, grown } = this.cache.get(topic) ?? {};
    if (heard && layout && isBehind(heard, layout) && askedAt - contradictedAt < OUTVOTED_AFTER_MS) {
      this.distrust();
      this.cache.set(topic, { layout: newestOf(heard, layout), askedAt, contradictedAt, grown });
      return;
    }
    // That nobody leads a partition may be old news too.
    if (heard?.leaders.includes(undefined)) this.distrust();
    const known: Known = { layout: heard, askedAt };
    if (heard && layout?.id === heard.id && heard.leaders.length >= layout.leaders.length) {
      const hasGrown = heard.leaders.length > layout.leaders.length;
      known.grown = hasGrown ? { from: this.keyedCount(topic), at: performance.now() } : grown;
    }
    this.cache.set(topic, known);
  }
}

export function noLeader({ topic, partition }: TopicPartition): KafkaUnavailableError {
  return new KafkaUnavailableError(`Partition ${partition} of the Kafka topic ${topic} has no leader.`);
}
