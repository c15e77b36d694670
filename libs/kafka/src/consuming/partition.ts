import { Trouble, type Log } from '#telemetry';
import { clock } from '#values';
import { isForbidden } from '../errors.js';
import { pause } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import type { Cluster } from '../wire/cluster.js';
import type { CommittedOffset, FetchedPartition, TopicPartition } from '../wire/protocol.js';
import type { Allowance, IncomingRecord } from '../wire/record-batches.js';
import { Cursor, type Leader, type Move } from './cursor.js';
import { GROWTH_MARK, type Growth } from './growth/growth.js';
import { Holdback, type Page, type Place } from './holdback.js';
import { decodeLineage, encodeLineage, newLineage, type Lineage, type Rereading } from './lineage.js';

export interface RecordBatch extends TopicPartition {
  group: string;
  /** Never empty. */
  records: IncomingRecord[];
  /** Names this incarnation of the partition: offsets compare only within one. Empty unless asked for. */
  lineage: string;
  rereading?: Rereading;
  /** The same object for as long as the partition is read without a break. */
  holdback: Holdback;
  /** Whether the topic has just gained partitions, so that a key's earlier records may have been in another. */
  isRepartitioning: boolean;
}

/**
 * Nothing, when the whole batch is finished. Otherwise the first `done` records are, and the partition
 * waits until `resumeAt` (on the services' clock) before the rest is offered again.
 */
export type BatchResult = void | { done: number; resumeAt: number };

export type BatchHandler = (batch: RecordBatch) => Promise<BatchResult> | BatchResult;

/** Ways in which a log is not as it was written, with how many offsets each took. */
export type Mishap = 'expired' | 'diverged' | 'replaced' | 'unreadable';

/** `offsets` hold only for the topic of that id, and `time` is for partitions that have none. */
export interface Start {
  topicId: string;
  offsets: number[];
  time: number | null;
}

/** What the partitions of one generation of a group share. */
export interface PartitionContext {
  group: string;
  handler: BatchHandler;
  wantsLineage: boolean;
  start?: Start;
  /** By topic, if keys are to keep their order when it grows. */
  growths: Map<string, Growth>;
  commit(topic: string): Promise<void>;
  readAgain(partition: Partition, from: Place): Promise<Page & { expired: boolean }>;
  onMishap?(mishap: Mishap, offsets: number): void;
  /** Aborts when the partitions are to be given up. */
  signal: AbortSignal;
  log: Log;
}

/** How often a record that waits for another partition's looks again, at first and at least. */
const LOOK_AGAIN_MS = { first: 10, longest: 250 };

const MISHAPS: Record<Mishap, string> = {
  expired: 'Skipped records that Kafka deleted before they were read',
  diverged: 'The log lost its tail; reading on from where it diverged',
  replaced: 'The topic was replaced by another of its name; reading it from the start',
  unreadable: 'A record batch cannot be read; passing over it',
};

/** One assigned partition: how far its handler has come, and how far Kafka knows that. */
export class Partition implements TopicPartition {
  readonly topic: string;
  readonly partition: number;
  /** Everything before it is finished, or held back. */
  readonly cursor: Cursor;
  /** Set while records are being fetched, handled or held. */
  busy = false;
  /** Until when its records are held, for a pause or before another try. */
  heldUntil = 0;
  /** When a fetch last answered for it, on the monotonic clock. */
  fetchedAt = 0;
  /** As of that fetch: where its log ends, and how much of it an open transaction holds back. */
  end = 0;
  withheld = 0;
  isForbidden = false;
  holdback: Holdback;
  private unbroken = new AbortController();
  /** Undefined until the leader has said what its log already holds. */
  private lineage?: Lineage;
  /** Whether the cursor is where a reader left it, so that a log which starts later has lost something. */
  private resumes: boolean;
  private readonly log: Log;
  private readonly fetching: Trouble;
  private readonly growth?: Growth;

  constructor(
    private committed: CommittedOffset,
    readonly topicId: string,
    private readonly context: PartitionContext,
  ) {
    const { topic, partition, offset, epoch, metadata } = committed;
    this.topic = topic;
    this.partition = partition;
    this.log = context.log.child({ topic, partition });
    this.fetching = new Trouble(this.log, 'Fetching a partition', 1000, 3);
    this.growth = context.growths.get(topic);
    this.holdback = this.newHoldback();
    context.signal.addEventListener('abort', () => this.unbroken.abort());
    const lineage = decodeLineage(metadata.replace(GROWTH_MARK, ''));
    // A commit can land just after its topic was recreated, or be copied from another cluster. Its offset means nothing here.
    const replaced = !!lineage?.topicId && !!topicId && lineage.topicId !== topicId;
    this.resumes = offset >= 0 && !replaced;
    this.cursor = this.resumes
      ? new Cursor({ topic, partition }, offset, epoch)
      : new Cursor({ topic, partition });
    if (this.resumes && lineage) this.lineage = { ...lineage, topicId };
    if (replaced && offset > 0) this.report('replaced', offset, { from: offset, to: 0 });
  }

  private get firstUnfinished(): Place {
    const { earliest } = this.holdback;
    return earliest && earliest.offset < this.cursor.offset ? earliest : this.cursor;
  }

  private metadataOf(lineage: Lineage): string {
    return encodeLineage(lineage, this.firstUnfinished.offset) + (this.growth?.mark ?? '');
  }

  /** What to commit, if Kafka does not have it yet. */
  uncommitted(): CommittedOffset | undefined {
    if (this.lineage === undefined || this.isForbidden) return undefined;
    const { offset, epoch } = this.firstUnfinished;
    const metadata = this.metadataOf(this.lineage);
    const known = offset === this.committed.offset && metadata === this.committed.metadata;
    return known ? undefined : { topic: this.topic, partition: this.partition, offset, epoch, metadata };
  }

  markCommitted(committed: CommittedOffset): void {
    this.committed = committed;
  }

  /** Makes sure that the leader's log goes on from the cursor. Going back repeats offsets, hence a new lineage. */
  async check(cluster: Cluster, channel: Channel, leader: Leader): Promise<void> {
    if (this.lineage === undefined) {
      const until = await cluster.offset(channel, this, 'end');
      if (!this.resumes) this.cursor.advance(await this.firstOffset(cluster, channel, until));
      this.lineage = newLineage(this.topicId, { until, certain: this.committed.offset >= 0 });
      this.resumes = true;
    }
    const move = await this.cursor.check(cluster, channel, leader);
    if (move) this.moved(move);
  }

  /** Offers an answer's records until they are finished or the partition is given up. It never rejects. */
  async handle(fetched: FetchedPartition, allowance: Allowance): Promise<void> {
    const { cursor, context } = this;
    const read = cursor.read(fetched, allowance);
    this.noteReadTo(read.nextOffset);
    let records = read.records;
    for (const { offset, unreadable } of records) {
      if (unreadable) this.report('unreadable', 1, { offset, reason: unreadable });
    }
    let trouble: Trouble | undefined;
    while (records.length > 0) {
      if (context.signal.aborted) return;
      try {
        const count = await this.untilClear(records);
        if (count === 0) return;
        const result = await this.offer(records.slice(0, count));
        trouble?.over();
        records = records.slice(result ? result.done : count);
        cursor.advance(records[0]?.offset ?? read.nextOffset, records[0]?.epoch ?? read.epoch);
        if (result) await this.hold(result.resumeAt);
        // Another partition's records may wait for this. If it fails, the regular commit follows.
        else if (this.growth?.isRepartitioning) await context.commit(this.topic).catch(() => undefined);
      } catch (error) {
        if (context.signal.aborted) return;
        trouble ??= new Trouble(this.log, 'Handling a batch', 2000, 0);
        await this.hold(clock.now() + trouble.failed(error));
      }
    }
    cursor.advance(read.nextOffset, read.epoch);
  }

  answered({ highWatermark, stableOffset }: FetchedPartition): void {
    this.fetching.over();
    this.isForbidden = false;
    this.end = highWatermark;
    this.withheld = stableOffset < 0 ? 0 : Math.max(0, highWatermark - stableOffset);
    this.noteReadTo(this.cursor.offset);
  }

  private noteReadTo(offset: number): void {
    this.holdback.isReaderBehind = offset < this.end - this.withheld;
  }

  /** Sits out the next fetches, so that the leader's other partitions go on at their pace. */
  failed(error: unknown): Promise<void> {
    this.cursor.doubt();
    this.isForbidden = isForbidden(error);
    return this.hold(clock.now() + this.fetching.failed(error));
  }

  private async firstOffset(cluster: Cluster, channel: Channel, end: number): Promise<number> {
    const { start } = this.context;
    const first = await cluster.offset(channel, this, 'start');
    const given = start?.topicId === this.topicId ? start.offsets[this.partition] : undefined;
    if (given !== undefined) return given > end ? first : Math.max(first, given);
    if (typeof start?.time !== 'number') return first;
    const found = await cluster.offset(channel, this, start.time);
    return found < 0 ? end : found;
  }

  /** How many of the records may be offered. None only if the partition is given up. */
  private async untilClear(records: IncomingRecord[]): Promise<number> {
    const { growth, context } = this;
    if (!growth) return records.length;
    for (let waitMs = LOOK_AGAIN_MS.first; !context.signal.aborted; waitMs *= 2) {
      const count = await growth.clearance(this.partition, records);
      if (count > 0) return count;
      await this.hold(clock.now() + Math.min(waitMs, LOOK_AGAIN_MS.longest));
    }
    return 0;
  }

  private async offer(records: IncomingRecord[]): Promise<BatchResult> {
    const { topic, partition, context, holdback } = this;
    const isRepartitioning = this.growth?.isRepartitioning ?? false;
    const batch = { group: context.group, topic, partition, records, holdback, isRepartitioning };
    if (!context.wantsLineage) return context.handler({ ...batch, lineage: '' });
    const lineage = this.lineage!;
    // A lineage is stored before it is shown, so the next owner uses the same one.
    if (this.committed.metadata !== this.metadataOf(lineage)) await context.commit(topic);
    const { name, rereading } = lineage;
    return context.handler({ ...batch, lineage: name, rereading });
  }

  private moved({ cause, from, to, repeatsUntil }: Move): void {
    this.report(cause, Math.abs(to - from), { from, to });
    if (cause !== 'diverged') return;
    this.lineage = newLineage(this.topicId, { until: repeatsUntil, certain: true });
    const { offset, epoch } = this.firstUnfinished;
    this.cursor.advance(offset, epoch);
    this.unbroken.abort();
    this.unbroken = new AbortController();
    this.holdback = this.newHoldback();
  }

  private newHoldback(): Holdback {
    return new Holdback(this.unbroken.signal, async (from) => {
      const { expired, ...page } = await this.context.readAgain(this, from);
      if (expired)
        this.report('expired', page.nextOffset - from.offset, { from: from.offset, to: page.nextOffset });
      return page;
    });
  }

  private report(mishap: Mishap, offsets: number, details: object): void {
    this.log.warn(details, MISHAPS[mishap]);
    this.context.onMishap?.(mishap, offsets);
  }

  /** In steps, because a timer can fire a little early, and the clock may be running slow or fast. */
  private async hold(until: number): Promise<void> {
    this.holdback.isReaderBehind = false;
    const { signal } = this.context;
    this.heldUntil = until;
    do await pause(Math.max(1, Math.min(until - clock.now(), 60_000)), signal);
    while (clock.now() < until && !signal.aborted);
  }
}
