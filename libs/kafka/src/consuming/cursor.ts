import type { Channel } from '../wire/channel.js';
import { ASK_TIMEOUT_MS, type Cluster } from '../wire/cluster.js';
import type { EpochEnd, FetchedPartition, TopicPartition, Wanted } from '../wire/protocol.js';
import { readBatches, type Allowance, type BatchesRead } from '../wire/record-batches.js';

/** Damage on the way is gone at the next fetch. Damage on the disk is not. */
export const FETCHES_OF_DAMAGED = 3;

export interface Leader {
  address: string;
  epoch: number;
}

/** Where reading has to go on, when the leader's log does not continue from the cursor. */
export interface Move {
  from: number;
  to: number;
  /** `expired`: retention took records that were not read. `diverged`: the log lost records that were. */
  cause: 'expired' | 'diverged';
  /** Records from `to` up to this offset may have been read before. */
  repeatsUntil: number;
}

/** A place in a partition's log. Its epoch tells that log from one that lost its tail and grew again (KIP-320). */
export class Cursor {
  private checkedWith?: Leader;
  private outOfRange = false;
  private damaged = { offset: -1, fetches: 0 };

  constructor(
    private readonly place: TopicPartition,
    /** Everything before this offset has been read. */
    public offset = 0,
    /** The leader epoch of the record beside the offset. Negative if it is not known. */
    public epoch = -1,
  ) {}

  /** Whether it may be fetched from this leader without `check`. */
  isChecked({ address, epoch }: Leader): boolean {
    return this.checkedWith?.address === address && this.checkedWith.epoch === epoch;
  }

  /** After a failed fetch. A broker that comes back under the same epoch may have lost records too. */
  doubt(outOfRange = false): void {
    this.checkedWith = undefined;
    this.outOfRange ||= outOfRange;
  }

  /** Holds the cursor against the leader's log, and moves it if it must. */
  async check(cluster: Cluster, channel: Channel, leader: Leader): Promise<Move | undefined> {
    const { place } = this;
    const move = await this.findMove(leader, {
      edge: (edge) => cluster.offset(channel, place, edge),
      endOf: (epoch) =>
        channel.call(leader.address, ASK_TIMEOUT_MS, async (broker) =>
          broker.epochEnd?.({ ...place, leaderEpoch: leader.epoch, epoch }),
        ),
    });
    if (move) {
      if (move.cause === 'expired' || move.repeatsUntil > move.to) this.epoch = -1;
      this.offset = move.to;
    }
    this.checkedWith = leader;
    this.outOfRange = false;
    return move;
  }

  wanted(leader: Leader): Wanted {
    return { ...this.place, offset: this.offset, leaderEpoch: leader.epoch };
  }

  /** Reads an answer without moving. A damaged batch is left for the next fetch, and at last comes as one unreadable record. */
  read(fetched: FetchedPartition, allowance: Allowance): Omit<BatchesRead, 'damage'> {
    const { damage, ...read } = readBatches(fetched, this.offset, allowance);
    if (damage === undefined) return read;
    const fetches = this.damaged.offset === read.nextOffset ? this.damaged.fetches + 1 : 1;
    this.damaged = { offset: read.nextOffset, fetches };
    if (fetches < FETCHES_OF_DAMAGED) return read;
    return { records: [...read.records, ...damage.records], nextOffset: damage.nextOffset, epoch: -1 };
  }

  advance(offset: number, epoch = this.epoch): void {
    this.offset = offset;
    this.epoch = epoch;
  }

  private async findMove(leader: Leader, log: LeaderLog): Promise<Move | undefined> {
    const { offset: from, epoch, outOfRange } = this;
    if (outOfRange) {
      const start = await log.edge('start');
      if (from < start) return { cause: 'expired', from, to: start, repeatsUntil: start };
    }
    const end = epoch >= 0 ? await log.endOf(epoch) : undefined;
    if (end === undefined || end.epoch < 0) {
      if (!outOfRange && (leader.epoch < 0 || epoch <= leader.epoch)) return undefined;
      return { cause: 'diverged', from, to: await log.edge('start'), repeatsUntil: await log.edge('end') };
    }
    if (end.epoch === epoch) {
      if (end.endOffset >= from) return undefined;
      if (epoch !== leader.epoch)
        return { cause: 'diverged', from, to: end.endOffset, repeatsUntil: end.endOffset };
    }
    // The log lacks our epoch, or shrank with no election. The two parted somewhere in the last epoch that they share.
    const before = end.epoch > 0 ? await log.endOf(end.epoch - 1) : undefined;
    const to = Math.max(await log.edge('start'), Math.min(before?.endOffset ?? 0, from));
    return { cause: 'diverged', from, to, repeatsUntil: Math.max(to + 1, Math.min(end.endOffset, from)) };
  }
}

interface LeaderLog {
  edge(edge: 'start' | 'end'): Promise<number>;
  endOf(epoch: number): Promise<EpochEnd | undefined>;
}
