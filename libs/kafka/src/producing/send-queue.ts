import { KafkaBusyError, KafkaUnavailableError, RecordTooLargeError } from '../errors.js';
import { PATIENCE_MS } from '../waiting.js';
import { BATCH_OVERHEAD, recordSize } from '../wire/produce.js';
import type { OutgoingRecord } from '../wire/protocol.js';

const MAX_QUEUED_BYTES = 64 * 1024 * 1024;
const MAX_RECORDS_A_REQUEST = 2000;

/** One call of `send`. */
export interface Call {
  entries: Entry[];
  /** How many of its records have left the queue, and how many Kafka has acknowledged. */
  taken: number;
  acknowledged: number;
  bytes: number;
  queuedAt: number;
  settled: boolean;
  resolve(): void;
  reject(error: unknown): void;
}

export interface Entry {
  call: Call;
  record: OutgoingRecord;
  bytes: number;
  /** Chosen once, so that a repeat goes where the first try went. */
  partition?: number;
}

/** The calls that wait for Kafka, in order, bounded in bytes and in time. */
export class SendQueue {
  /** The latest transient failure, given as the cause when calls run out of time. */
  lastFailure: unknown;
  private readonly calls = new Set<Call>();
  private bytes = 0;
  private progressAt = 0;
  private watchdog?: NodeJS.Timeout;

  get empty(): boolean {
    return this.calls.size === 0;
  }

  add(records: OutgoingRecord[]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.bytes > MAX_QUEUED_BYTES) throw new KafkaBusyError();
      const queuedAt = performance.now();
      const call: Call = {
        entries: [],
        taken: 0,
        acknowledged: 0,
        bytes: 0,
        queuedAt,
        settled: false,
        resolve,
        reject,
      };
      for (const record of records) {
        const bytes = recordSize(record);
        if (bytes > MAX_QUEUED_BYTES) throw new RecordTooLargeError(record.topic, bytes);
        call.entries.push({ call, record, bytes, partition: record.partition });
        call.bytes += bytes;
      }
      this.calls.add(call);
      this.bytes += call.bytes;
      this.watchdog ??= setInterval(() => this.expire(), 200);
    });
  }

  /** The oldest records that fit in one request. One that is larger than the limit comes alone. */
  take(maxBytes: number): Entry[] {
    const taken: Entry[] = [];
    let bytes = BATCH_OVERHEAD;
    for (const call of this.calls) {
      for (; call.taken < call.entries.length; call.taken++) {
        const entry = call.entries[call.taken]!;
        bytes += entry.bytes;
        if (taken.length === MAX_RECORDS_A_REQUEST || (bytes > maxBytes && taken.length > 0)) return taken;
        taken.push(entry);
      }
    }
    return taken;
  }

  acknowledge(entries: Entry[]): void {
    for (const { call } of entries) {
      if (++call.acknowledged === call.entries.length && this.settle(call)) call.resolve();
    }
  }

  /** Notes that a whole request was acknowledged: calls behind it wait for their turn, not for Kafka. */
  progressed(): void {
    this.progressAt = performance.now();
    this.lastFailure = undefined;
  }

  fail(entries: Entry[], error: unknown): void {
    for (const { call } of entries) if (this.settle(call)) call.reject(error);
  }

  stopWatching(): void {
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }

  private settle(call: Call): boolean {
    if (call.settled) return false;
    call.settled = true;
    this.calls.delete(call);
    this.bytes -= call.bytes;
    return true;
  }

  private expire(): void {
    if (this.empty) return this.stopWatching();
    const overdue = performance.now() - PATIENCE_MS;
    for (const call of this.calls) {
      if (Math.max(call.queuedAt, this.progressAt) > overdue) return;
      this.settle(call);
      call.reject(
        new KafkaUnavailableError('Kafka did not acknowledge in time.', { cause: this.lastFailure }),
      );
    }
  }
}
