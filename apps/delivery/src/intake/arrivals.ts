import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { partitionOfOrigin, type RoutedEvent, type TrackedEvent } from '#events';

/** A delivery that an event is to get. */
export interface Owed {
  subscription: string;
  suffix: string;
  ordered: boolean;
  coalesces?: true;
  isUnfiltered?: true;
  /** The subscription is not collecting events, so it gets only a record of this one. */
  isSkipped?: true;
  /** No unfinished delivery of its key is from before this time. The writer fills it in. */
  bound?: number;
}

export interface Arrival extends RoutedEvent {
  owed: Owed[];
  /** Set if it could not be stored. */
  fault?: unknown;
}

/** `topic/partition/offset` of the record that the router read. */
export function originOf([origin, , offset]: RoutedEvent['source']): string {
  return `${partitionOfOrigin(origin)}/${offset}`;
}

/** Arrivals of one partition, which are stored in order. */
interface Batch {
  partition: number;
  arrivals: Arrival[];
  stored: number;
  signal?: AbortSignal;
  conflicts: number[];
  resolve(conflicts: number[]): void;
  reject(error: unknown): void;
}

/** The part of a batch that one commit stores. */
export interface Slice {
  batch: Batch;
  arrivals: Arrival[];
}

/**
 * Nothing is claimed while a commit runs, so a burst stored whole would stop all sending for its length.
 * In slices, PostgreSQL stores while this process sends.
 */
export const ROWS_A_COMMIT = 400;
/** This much of a payload takes about as long to store as a row. */
const BYTES_PER_ROW = 4096;

export function rowsOf(event: TrackedEvent, deliveries: number): number {
  return 1 + deliveries + Math.floor(event.data.length / BYTES_PER_ROW);
}

/** A wide fan-out is stored over several commits. To all but the first, its event is a known one. */
export function inParts(arrival: Arrival): Arrival | Arrival[] {
  const { owed, first } = arrival;
  if (owed.length <= 2 * ROWS_A_COMMIT) return arrival;
  return Array.from({ length: Math.ceil(owed.length / ROWS_A_COMMIT) }, (_, part) => ({
    ...arrival,
    owed: owed.slice(part * ROWS_A_COMMIT, (part + 1) * ROWS_A_COMMIT),
    first: first && part === 0,
  }));
}

/** The events that wait to be stored. Each batch gets an equal share of every commit. */
@Injectable()
export class Arrivals extends EventEmitter<{ added: [] }> {
  readonly #waiting = new Set<Batch>();
  readonly #storing = new Set<Promise<unknown>>();

  /** Resolves once all is stored, with the places of the arrivals whose id is taken by other content. None is stored after `signal`. */
  add(partition: number, arrivals: Arrival[], signal?: AbortSignal): Promise<number[]> {
    const stored = new Promise<number[]>((resolve, reject) => {
      this.#waiting.add({ partition, arrivals, stored: 0, signal, conflicts: [], resolve, reject });
      this.emit('added');
    });
    this.#storing.add(stored);
    return stored.finally(() => this.#storing.delete(stored));
  }

  /** Resolves once those that wait now have been stored, or have failed. */
  async flushed(): Promise<void> {
    await Promise.allSettled(this.#storing);
  }

  next(): Slice[] {
    for (const batch of this.#waiting)
      if (batch.signal?.aborted && this.#waiting.delete(batch)) batch.reject(batch.signal.reason);
    const share = ROWS_A_COMMIT / this.#waiting.size;
    return [...this.#waiting].map((batch) => {
      const { arrivals, stored } = batch;
      let end = stored;
      for (let rows = 0; rows < share && end < arrivals.length; end++)
        rows += rowsOf(arrivals[end]!.event, arrivals[end]!.owed.length);
      return { batch, arrivals: arrivals.slice(stored, end) };
    });
  }

  /** `conflicts` are places among the arrivals of all these slices together. */
  stored(slices: Slice[], conflicts: number[]): void {
    let start = 0;
    for (const { batch, arrivals } of slices) {
      const own = conflicts
        .map((place) => place - start)
        .filter((place) => place >= 0 && place < arrivals.length);
      batch.conflicts.push(...own.map((place) => batch.stored + place));
      batch.stored += arrivals.length;
      start += arrivals.length;
      if (batch.stored === batch.arrivals.length && this.#waiting.delete(batch))
        batch.resolve(batch.conflicts);
    }
  }

  /** Their batches come again from the start, so nothing is stored behind a gap. */
  failed(slices: Slice[], error: unknown): void {
    for (const { batch } of slices) if (this.#waiting.delete(batch)) batch.reject(error);
  }
}
