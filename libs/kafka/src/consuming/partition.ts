import { randomBytes } from 'node:crypto';
import type { Log } from '#logging';
import { pause, Trouble } from '../waiting.js';
import type { TopicPartition } from '../wire/protocol.js';
import type { IncomingRecord } from '../wire/record-batches.js';
import type { CommittedOffset } from './group.js';

export interface RecordBatch extends TopicPartition {
  /** Never empty. */
  records: IncomingRecord[];
  /** Names this incarnation of the partition: offsets compare only within one. Empty unless asked for. */
  lineage: string;
}

/**
 * Nothing, when the whole batch is finished. Otherwise the first `done` records are, and the partition
 * waits until `resumeAt` (epoch milliseconds) before the rest is offered again.
 */
export type BatchResult = void | { done: number; resumeAt: number };

export type BatchHandler = (batch: RecordBatch) => Promise<BatchResult> | BatchResult;

/** What the partitions of one generation of a group share. */
export interface PartitionContext {
  handler: BatchHandler;
  wantsLineage: boolean;
  commit(): Promise<void>;
  /** Aborts when the partitions are to be given up. */
  signal: AbortSignal;
  log: Log;
}

const newLineage = (): string => randomBytes(6).toString('hex');

/** One assigned partition: how far its handler has come, and how far Kafka knows that. */
export class Partition implements TopicPartition {
  readonly topic: string;
  readonly partition: number;
  /** Everything before this offset is finished. */
  position: number;
  /** Set while records are being fetched, handled or held. */
  busy = false;
  /** Until when its records are held, for a pause or before another try. */
  heldUntil = 0;
  /** When a fetch last answered for it, on the monotonic clock. */
  fetchedAt = 0;
  private lineage: string;

  constructor(
    private committed: CommittedOffset,
    readonly topicId: string,
    private readonly context: PartitionContext,
  ) {
    this.topic = committed.topic;
    this.partition = committed.partition;
    const [, ofTopic = topicId, lineage] = /^(\w*)\/(\w*)$/.exec(committed.metadata) ?? [];
    // A commit can land just after its topic was recreated. It says nothing about the new one.
    const valid = committed.offset >= 0 && ofTopic === topicId;
    this.position = valid ? committed.offset : 0;
    this.lineage = (valid && lineage) || newLineage();
  }

  /** What to commit, if Kafka does not have it yet. */
  uncommitted(): CommittedOffset | undefined {
    const { topic, partition, position: offset, metadata } = this;
    const known = offset === this.committed.offset && metadata === this.committed.metadata;
    return known ? undefined : { topic, partition, offset, metadata };
  }

  markCommitted(committed: CommittedOffset): void {
    this.committed = committed;
  }

  /** The position was out of range. Going back means that offsets will repeat, hence a new lineage. */
  restartAt(start: number): void {
    if (start <= this.position) this.lineage = newLineage();
    if (this.position > 0) {
      const { topic, partition, position } = this;
      this.context.log.warn(
        { topic, partition, position, start },
        'The offset is gone; reading from the start',
      );
    }
    this.position = start;
  }

  /** Offers the records until they are finished or the partition is given up. It never rejects. */
  async handle(records: IncomingRecord[], nextOffset: number): Promise<void> {
    const { topic, partition, context } = this;
    let trouble: Trouble | undefined;
    while (records.length > 0) {
      if (context.signal.aborted) return;
      try {
        // A lineage is stored before it is shown, so the next owner uses the same one.
        if (context.wantsLineage && this.committed.metadata !== this.metadata) await context.commit();
        const lineage = context.wantsLineage ? this.lineage : '';
        const result = await context.handler({ topic, partition, records, lineage });
        trouble?.over();
        if (!result) break;
        records = records.slice(result.done);
        this.position = records[0]?.offset ?? nextOffset;
        await this.hold(result.resumeAt);
      } catch (error) {
        trouble ??= new Trouble(context.log.child({ topic, partition }), 'Handling a batch', 2000, 0);
        await this.hold(Date.now() + trouble.failed(error));
      }
    }
    this.position = nextOffset;
  }

  private get metadata(): string {
    return `${this.topicId}/${this.lineage}`;
  }

  /** In steps, because a timer can fire a little early and does not follow changes of the clock. */
  private async hold(until: number): Promise<void> {
    const { signal } = this.context;
    this.heldUntil = until;
    do await pause(Math.max(1, Math.min(until - Date.now(), 60_000)), signal);
    while (Date.now() < until && !signal.aborted);
  }
}
