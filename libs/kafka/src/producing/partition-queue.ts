import {
  isBrokerError,
  isTransient,
  KafkaClockError,
  KafkaUnavailableError,
  RecordTooLargeError,
} from '../errors.js';
import { PATIENCE_MS } from '../waiting.js';
import type { TopicPartition } from '../wire/protocol.js';
import type { Entry } from './call.js';

/** What is left of one request. */
export interface Room {
  bytes: number;
  records: number;
  /** A record that is larger than a whole request goes alone. */
  empty: boolean;
}

const isWanted = ({ call }: Entry): boolean => !call.settled;

/** The records that wait for one partition. One batch is under way at a time, retries included, which keeps their order. */
export class PartitionQueue implements TopicPartition {
  /** The latest transient failure, until a batch is acknowledged. */
  failure: unknown;
  bytes = 0;
  private waiting: Entry[] = [];
  private underWay: Entry[] = [];
  private tries = 0;
  private restsUntil = 0;
  private progressAt = 0;
  /** Halved when Kafka objects to a batch, until the record that it objects to stands alone and fails no other call. */
  private mostRecords = Infinity;

  constructor(
    readonly topic: string,
    readonly partition: number,
  ) {}

  get isEmpty(): boolean {
    return this.waiting.length === 0 && this.underWay.length === 0;
  }

  get hasWaiting(): boolean {
    return this.waiting.length > 0;
  }

  isReady(now: number): boolean {
    return this.hasWaiting && this.underWay.length === 0 && this.restsUntil <= now;
  }

  add(entry: Entry): void {
    this.waiting.push(entry);
    this.bytes += entry.bytes;
  }

  /** The oldest records that fit. They stay under way until `acknowledge` or `refuse`. */
  take(room: Room): Entry[] {
    let taken = 0;
    for (const entry of this.waiting) {
      if (isWanted(entry)) {
        if (this.underWay.length >= this.mostRecords || room.records === 0) break;
        if (entry.bytes > room.bytes && !room.empty) break;
        this.underWay.push(entry);
        room.bytes -= entry.bytes;
        room.records--;
        room.empty = false;
      }
      this.bytes -= entry.bytes;
      taken++;
    }
    this.waiting.splice(0, taken);
    return this.underWay;
  }

  /** Takes out the waiting records that pass the test. */
  withdraw(test: (entry: Entry) => boolean): Entry[] {
    const withdrawn = this.waiting.filter(test);
    if (withdrawn.length > 0) this.replaceWaiting(this.waiting.filter((entry) => !test(entry)));
    return withdrawn;
  }

  acknowledge(): void {
    for (const { call } of this.underWay.splice(0)) call.acknowledgeOne();
    this.failure = undefined;
    this.tries = 0;
    this.progressAt = performance.now();
    this.mostRecords *= 2;
  }

  /** Nothing of the batch under way is known to be stored. Gives how long the queue rests before its next try. */
  refuse(error: unknown, byBroker = false): number {
    const batch = this.underWay.splice(0);
    let restMs = 0;
    if (isTransient(error)) {
      this.failure = error;
      restMs = Math.min(10 * 2 ** this.tries++, 200);
      this.restsUntil = performance.now() + restMs;
    } else if (byBroker && batch.length > 1) {
      this.mostRecords = batch.length >> 1;
    } else {
      const tooLarge = isBrokerError(error, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE');
      for (const { call, bytes } of batch)
        call.fail(tooLarge ? new RecordTooLargeError(this.topic, bytes) : error);
    }
    this.replaceWaiting([...batch, ...this.waiting].filter(isWanted));
    return restMs;
  }

  /** Fails the calls that have waited too long. One behind batches that are acknowledged waits for its turn, not for Kafka. */
  expire(now: number): void {
    const overdue = now - PATIENCE_MS;
    if (this.progressAt > overdue) return;
    for (const { call } of [...this.underWay, ...this.waiting]) {
      if (call.queuedAt <= overdue && !call.settled) call.fail(notAcknowledged(this.failure));
    }
    this.withdraw((entry) => !isWanted(entry));
  }

  private replaceWaiting(entries: Entry[]): void {
    this.waiting = entries;
    this.bytes = entries.reduce((sum, { bytes }) => sum + bytes, 0);
  }
}

export function notAcknowledged(cause: unknown): KafkaUnavailableError {
  if (cause instanceof KafkaClockError) return cause;
  return new KafkaUnavailableError('Kafka did not acknowledge in time.', { cause });
}
