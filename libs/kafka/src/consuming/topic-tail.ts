import type { Log } from '#logging';
import { UnknownTopicError } from '../errors.js';
import { PATIENCE_MS, pause, persist, Trouble } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import { noLeader, type Cluster } from '../wire/cluster.js';
import { fetchAllowance, fetchPartitions, OFFSET_OUT_OF_RANGE } from '../wire/fetch.js';
import { brokerError } from '../wire/kafkajs.js';
import type { TopicPartition } from '../wire/protocol.js';
import { readBatches, type IncomingRecord } from '../wire/record-batches.js';

const MAX_WAIT_MS = 2000;

export interface TailHandlers {
  /** `records` is empty when only offsets that hold nothing were passed. */
  records(records: IncomingRecord[], nextOffset: number): void;
  /** The topic was recreated or truncated: reading restarts from its beginning. */
  reset(): void;
  /** After each successful fetch, empty ones too: about every 2 s when idle. */
  contact(caughtUp: boolean): void;
}

/** Reads the whole of a topic with one partition, outside any consumer group. */
export class TopicTail {
  private readonly source: TopicPartition;
  private readonly polls: Channel;
  private readonly questions: Channel;
  private readonly closing = new AbortController();
  private following?: Promise<void>;
  private topicId?: string;
  private position = 0;
  private asking: Promise<unknown> = Promise.resolve();
  private nextAnswer?: Promise<number>;

  constructor(
    private readonly cluster: Cluster,
    topic: string,
    private readonly log: Log,
  ) {
    this.source = { topic, partition: 0 };
    this.polls = cluster.channel();
    this.questions = cluster.channel();
  }

  /** Reads from the beginning until closed, through outages, and waits for a topic that is missing. */
  follow(handlers: TailHandlers): void {
    if (this.following) throw new Error('A tail can be followed only once.');
    this.following = this.run(handlers);
  }

  /** The high watermark, from a request that leaves after this call. Concurrent calls share that request. */
  endOffset(): Promise<number> {
    if (this.nextAnswer === undefined) {
      const deadline = Date.now() + PATIENCE_MS;
      this.nextAnswer = this.asking.then(() => {
        this.nextAnswer = undefined;
        return persist(deadline, this.closing.signal, () =>
          this.cluster.offset(this.questions, this.source, 'end'),
        );
      });
      this.asking = this.nextAnswer.catch(() => undefined);
    }
    return this.nextAnswer;
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.polls.close();
    this.questions.close();
    await this.following;
  }

  private async run(handlers: TailHandlers): Promise<void> {
    const { signal } = this.closing;
    const trouble = new Trouble(this.log, 'Reading the topic', 500);
    while (!signal.aborted) {
      try {
        await this.poll(handlers);
        trouble.over();
      } catch (error) {
        this.cluster.distrust(this.source.topic);
        if (!signal.aborted) await pause(trouble.failed(error), signal);
      }
    }
  }

  private async poll(handlers: TailHandlers): Promise<void> {
    const { topic } = this.source;
    const layout = (await this.cluster.layouts([topic], MAX_WAIT_MS + 500)).get(topic);
    if (layout === undefined) throw new UnknownTopicError(topic);
    const [leader] = layout.leaders;
    if (leader === undefined) throw noLeader(this.source);
    // The first fetch does not wait, so that an empty topic is known to be empty at once.
    const maxWait = layout.id === this.topicId ? MAX_WAIT_MS : 0;
    if (layout.id !== this.topicId) this.restart(0, handlers);
    this.topicId = layout.id;

    const wanted = { ...this.source, position: this.position };
    const [fetched] = await fetchPartitions(this.polls, leader, [wanted], maxWait);
    if (fetched === undefined) return;
    if (fetched.errorCode === OFFSET_OUT_OF_RANGE) {
      const start = await this.cluster.offset(this.polls, this.source, 'start');
      this.restart(start, handlers);
      return handlers.records([], start);
    }
    if (fetched.errorCode !== 0) throw brokerError(fetched.errorCode);

    const { records, nextOffset } = readBatches(fetched, this.position, fetchAllowance());
    if (nextOffset > this.position) handlers.records(records, nextOffset);
    this.position = nextOffset;
    handlers.contact(nextOffset >= fetched.stableOffset);
  }

  private restart(position: number, handlers: TailHandlers): void {
    if (this.position > 0) handlers.reset();
    this.position = position;
  }
}
