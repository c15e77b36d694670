import { Trouble, type Log } from '#telemetry';
import { UnknownTopicError } from '../errors.js';
import { PATIENCE_MS, pause, persist } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import { noLeader, type Cluster } from '../wire/cluster.js';
import { fetchAllowance, fetchPartitions, OFFSET_OUT_OF_RANGE } from '../wire/fetch.js';
import { brokerError } from '../wire/kafkajs.js';
import type { TopicPartition } from '../wire/protocol.js';
import type { IncomingRecord } from '../wire/record-batches.js';
import { Cursor } from './cursor.js';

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
  private cursor: Cursor;
  private asking: Promise<unknown> = Promise.resolve();
  private nextAnswer?: Promise<number>;

  constructor(
    private readonly cluster: Cluster,
    topic: string,
    private readonly log: Log,
  ) {
    this.source = { topic, partition: 0 };
    this.cursor = new Cursor(this.source);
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
      const deadline = performance.now() + PATIENCE_MS;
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
        this.cursor.doubt();
        if (!signal.aborted) await pause(trouble.failed(error), signal);
      }
    }
  }

  private async poll(handlers: TailHandlers): Promise<void> {
    const { topic } = this.source;
    const layout = (await this.cluster.layouts([topic], MAX_WAIT_MS + 500)).get(topic);
    if (layout === undefined) throw new UnknownTopicError(topic);
    const [address] = layout.leaders;
    if (address === undefined) throw noLeader(this.source);
    const leader = { address, epoch: layout.epochs[0]! };
    if (layout.id !== this.topicId) this.restart(handlers);
    this.topicId = layout.id;

    // The first fetch does not wait, so that an empty topic is known to be empty at once.
    const maxWait = this.cursor.isChecked(leader) ? MAX_WAIT_MS : 0;
    if (maxWait === 0) {
      const move = await this.cursor.check(this.cluster, this.polls, leader);
      if (move && move.from > 0) {
        this.log.warn(move, 'The log lost records; reading it from the start');
        return this.restart(handlers, true);
      }
      if (move) handlers.records([], move.to);
    }

    const { cursor } = this;
    const [fetched] = await fetchPartitions(this.polls, address, [cursor.wanted(leader)], maxWait);
    if (fetched === undefined) return;
    if (fetched.errorCode === OFFSET_OUT_OF_RANGE) return cursor.doubt(true);
    if (fetched.errorCode !== 0) throw brokerError(fetched.errorCode);

    const { records, nextOffset, epoch } = cursor.read(fetched, fetchAllowance());
    if (nextOffset > cursor.offset) handlers.records(records, nextOffset);
    cursor.advance(nextOffset, epoch);
    handlers.contact(nextOffset >= fetched.stableOffset);
  }

  private restart(handlers: TailHandlers, hasRead = this.cursor.offset > 0): void {
    if (hasRead) handlers.reset();
    this.cursor = new Cursor(this.source);
  }
}
