import { EventEmitter, once } from 'node:events';
import { reportSetAside } from '#fairness';
import type { IncomingRecord, TopicTail } from '#kafka';
import type { Log } from '#telemetry';
import { unavailable } from '#values';
import { readState, type Kind } from './entries.js';
import { isSound } from './record-shapes.js';
import { decodeDirectoryRecord } from './records.js';
import { Snapshot } from './snapshot.js';

/** How far the topic has been read. Offsets start again when a topic is recreated; generations never do. */
export type DirectoryPosition = [generation: number, offset: number];

interface DirectoryEvents {
  /** One entry of the believed snapshot changed. */
  changed: [kind: Kind, id: string];
  /** A whole new snapshot is believed. */
  replaced: [];
  advanced: [];
  /** The latest generation is damaged. The publisher may have read it before that, and has to be told. */
  damaged: [];
}

const WAIT_MS = 5000;

/** A process's copy of the directory topic: every tenant, key hash, event type, dialect, subscription and source. */
export class Directory extends EventEmitter<DirectoryEvents> {
  /** The highest generation on the topic, whole or not. */
  #reading = new Snapshot(0);
  #believed = this.#reading;
  #offset = 0;
  /** What could not be read just before a generation began may have been its start. */
  #afterDamage = false;
  #heardAt = -Infinity;
  #reportedAt = -Infinity;

  constructor(
    private readonly tail: TopicTail,
    private readonly maxSilenceMs: number,
    private readonly log: Log,
  ) {
    super();
    this.setMaxListeners(0);
  }

  follow(): void {
    this.tail.follow({
      records: (records, nextOffset) => {
        for (const record of records) this.#read(record);
        this.#offset = nextOffset;
      },
      reset: () => {
        this.#reading = new Snapshot(0);
        this.#offset = 0;
      },
      contact: (caughtUp) => {
        // Compaction moves entries behind the marker, so a generation is whole only at the topic's end.
        if (caughtUp && this.#reading.complete && !this.#isBehind) this.#believe();
        if (caughtUp && this.#reading.damaged) this.#reportDamage();
        this.emit('advanced');
      },
    });
  }

  /** The last whole snapshot. It may be behind: see `isFresh`, `catchUp` and `reach`. */
  get snapshot(): Snapshot {
    return this.#believed;
  }

  /** False once the topic has been out of reach for so long that a revocation could have been missed. */
  get isFresh(): boolean {
    return performance.now() - this.#heardAt < this.maxSilenceMs;
  }

  get position(): DirectoryPosition {
    return [this.#reading.generation, this.#offset];
  }

  /** Gives a snapshot that holds every change which was answered before this call. */
  async catchUp(): Promise<Snapshot> {
    const end = await this.#endOffset();
    await this.#until(() => this.#isWhole && this.#offset >= end);
    return this.#believed;
  }

  /** Gives a snapshot at least as new as the one another service saw. */
  async reach([generation, offset]: DirectoryPosition): Promise<Snapshot> {
    const reached = this.#isWhole && this.#believed.generation === generation && this.#offset >= offset;
    return reached ? this.#believed : this.catchUp();
  }

  /** Reads to the topic's end and tells what is there, whole or not. For the publisher, which mends it. */
  async inspect(): Promise<Snapshot> {
    const end = await this.#endOffset();
    await this.#until(() => this.#offset >= end);
    return this.#reading;
  }

  /** Whether the topic has lost changes that were already believed, such as a revocation. The publisher writes them again. */
  get #isBehind(): boolean {
    const [reading, believed] = [this.#reading, this.#believed];
    return reading.generation <= believed.generation && reading.weight < believed.weight;
  }

  get #isWhole(): boolean {
    return this.#believed === this.#reading && this.#reading.complete;
  }

  #read({ value, offset, unreadable }: IncomingRecord): void {
    if (unreadable) {
      this.#reading.damaged = this.#afterDamage = true;
      return this.log.warn(
        { offset, reason: unreadable },
        'The directory topic is damaged; waiting for a new copy',
      );
    }
    const record = decodeDirectoryRecord(value);
    if (!record || !isSound(record)) {
      // Compaction would keep it in place of the entry that has its key, so the publisher has to write all anew.
      this.#reading.sawStale = true;
      return void reportSetAside(this.log, 'directory', new Error('It is not a directory record'), {
        offset,
      });
    }
    if (record.kind !== 'complete') record.state = readState(record.kind, record.state);
    if (record.generation > this.#reading.generation) {
      this.#reading = new Snapshot(record.generation);
      this.#reading.damaged = this.#afterDamage;
    }
    this.#afterDamage = false;
    if (this.#reading.apply(record) && record.kind !== 'complete' && this.#isWhole) {
      this.emit('changed', record.kind, record.id);
    }
  }

  #reportDamage(): void {
    if (performance.now() - this.#reportedAt < WAIT_MS) return;
    this.#reportedAt = performance.now();
    this.emit('damaged');
  }

  #believe(): void {
    this.#heardAt = performance.now();
    if (this.#believed === this.#reading) return;
    this.#believed = this.#reading;
    this.emit('replaced');
  }

  #endOffset(): Promise<number> {
    return this.tail.endOffset().catch(() => {
      throw unavailable('Kafka');
    });
  }

  async #until(condition: () => boolean): Promise<void> {
    if (condition()) return;
    const signal = AbortSignal.timeout(WAIT_MS);
    try {
      while (!condition()) await once(this, 'advanced', { signal });
    } catch {
      throw unavailable('The directory of tenants and subscriptions');
    }
  }
}
