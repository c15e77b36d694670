import { crc32c } from '@node-rs/crc32';
import type { Log } from '#telemetry';
import { clock, coalesced } from '#values';
import type { Browser } from '../../browser.js';
import { partitionFor } from '../../producing/partitioner.js';
import { pause } from '../../waiting.js';
import type { Cluster } from '../../wire/cluster.js';
import type { CommittedOffset } from '../../wire/protocol.js';
import type { IncomingRecord } from '../../wire/record-batches.js';
import { mustWait, Unfinished, type Entry } from './unfinished.js';

/** Less than the time for which our producers keep to the old count. */
const LAYOUT_MAX_AGE_MS = 2000;
/** Records and keys that are kept of all partitions together. */
const MOST_ENTRIES = 200_000;

/** How a consumer keeps each key's order when a topic gains partitions, and keys move between them. */
export interface KeyOrder {
  /** A record is handled after the earlier ones that share any of these. */
  keysOf(record: IncomingRecord): (string | Buffer)[];
  /** For how long after the change a writer may still use the old count. */
  graceMs: number;
  /** By how much a writer's record may land behind its next one, in another partition. */
  overtakingMs: number;
}

export interface GrowthContext {
  order: KeyOrder;
  cluster: Cluster;
  browser: Browser;
  /** The group's offsets in each of the topic's partitions, in their order. */
  committed(): Promise<CommittedOffset[]>;
  signal: AbortSignal;
  log: Log;
}

/** Ends a committed offset's metadata while its topic settles, with the time at which the grace is over. */
export const GROWTH_MARK = /@(\d+)$/;

/** New partitions are known by having no offset, behind those that do. Once they have one, the mark tells. */
function graceEnd(offsets: CommittedOffset[], graceMs: number): number {
  const marked = Math.max(0, ...offsets.map(({ metadata }) => Number(GROWTH_MARK.exec(metadata)?.[1] ?? 0)));
  const firstNew = offsets.findIndex(({ offset }) => offset < 0);
  const hasGrown = firstNew > 0 && offsets.slice(firstNew).every(({ offset }) => offset < 0);
  return hasGrown ? clock.now() + graceMs : Math.min(marked, clock.now() + graceMs);
}

/**
 * Watches one topic for one generation of a group. After the topic has grown, it _settles_: each member looks ahead
 * in every partition, and a record waits until the earlier ones of its key are committed. That ends once all
 * that was written within the grace is committed.
 */
export class Growth {
  private until: number;
  private lastEnds?: number[];
  private partitions: Unfinished[];
  private readonly count: number;
  private readonly survey = coalesced(() => this.lookAhead());

  constructor(
    private readonly topic: string,
    offsets: CommittedOffset[],
    private readonly context: GrowthContext,
  ) {
    this.count = offsets.length;
    this.until = graceEnd(offsets, context.order.graceMs);
    this.partitions = this.isRepartitioning ? offsets.map(() => new Unfinished()) : [];
    if (this.until > clock.now())
      context.log.info({ topic, partitions: this.count }, 'A topic has gained partitions, and is settling');
  }

  get isRepartitioning(): boolean {
    return this.until > 0;
  }

  get mark(): string {
    return this.isRepartitioning ? `@${this.until}` : '';
  }

  /** How many of these fetched records may be handled now. */
  async clearance(partition: number, records: IncomingRecord[]): Promise<number> {
    if (await this.hasGrownAgain(partition, records)) return 0;
    if (!this.isRepartitioning) return records.length;
    const { order, signal } = this.context;
    const youth = records.at(-1)!.timestamp + order.overtakingMs - clock.now();
    if (youth > 0) await pause(Math.min(youth, order.overtakingMs), signal);
    await this.survey();
    if (!this.isRepartitioning) return records.length;
    const waiting = records.findIndex((one) => mustWait(this.partitions, partition, this.entryOf(one)));
    return waiting < 0 ? records.length : waiting;
  }

  /** Lets a topic that nobody writes to come to the end of its repartitioning. */
  async tend(): Promise<void> {
    if (this.isRepartitioning && clock.now() > this.until) await this.survey();
  }

  /** If so, the generation is about to end. A key that is not where it belongs may be the first sign. */
  private async hasGrownAgain(partition: number, records: IncomingRecord[]): Promise<boolean> {
    const { topic, count } = this;
    const isStray = records.some(({ key }) => key !== null && partitionFor(key, count) !== partition);
    const layouts = await this.context.cluster.layouts([topic], isStray ? 0 : LAYOUT_MAX_AGE_MS);
    return (layouts.get(topic)?.leaders.length ?? 0) > count;
  }

  private entryOf(record: IncomingRecord): Entry {
    const keys = record.unreadable ? [] : this.context.order.keysOf(record).map((key) => crc32c(key));
    return { offset: record.offset, timestamp: record.timestamp, keys };
  }

  private async lookAhead(): Promise<void> {
    if (!this.isRepartitioning) return;
    const { topic, context } = this;
    const isLate = clock.now() > this.until;
    const [offsets, ends] = await Promise.all([context.committed(), context.browser.offsets(topic, 'end')]);
    if (isLate) this.lastEnds ??= ends;
    const committed = offsets.map(({ offset }) => Math.max(0, offset));
    if (
      this.lastEnds &&
      committed.every((offset, at) => offset >= Math.min(this.lastEnds![at]!, ends[at]!))
    ) {
      [this.until, this.partitions] = [0, []];
      return context.log.info({ topic }, 'A topic has settled');
    }
    for (const [partition, unfinished] of this.partitions.entries()) {
      unfinished.update(committed[partition]!, ends[partition]!);
      await this.fill(partition, unfinished);
    }
  }

  private async fill(partition: number, unfinished: Unfinished): Promise<void> {
    const most = MOST_ENTRIES / this.count;
    // Topping up would fetch a whole page for every few records that are committed.
    if (unfinished.size > most / 2) return;
    const hasRoom = (): boolean => unfinished.size < most;
    while (unfinished.next < unfinished.end && hasRoom()) {
      const page = await this.context.browser.read({ topic: this.topic, partition }, unfinished.next);
      if (page.nextOffset <= unfinished.next) return;
      for (const record of page.records) {
        if (!hasRoom()) return;
        unfinished.add(this.entryOf(record));
        unfinished.next = record.offset + 1;
      }
      unfinished.next = page.nextOffset;
    }
  }
}
