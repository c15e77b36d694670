import type { IncomingRecord, OutgoingRecord } from '#kafka';
import type { Skip } from '#sources';
import type { Rejection } from './rejections.js';

/** An event is copied for each partition that wants it, so a fetch may route to many times its size. */
const MOST_BYTES = 4 * 1024 * 1024;
const MOST_REJECTIONS = 500;
/** What some records of one partition have been routed to, and is sent together. */
export class Output {
  readonly routed: { record: IncomingRecord; copies: OutgoingRecord[] }[] = [];
  readonly rejected: Rejection[] = [];
  readonly spanEnds: (() => void)[] = [];
  readonly skipped: Skip[] = [];
  bytes = 0;

  get isFull(): boolean {
    return this.bytes >= MOST_BYTES || this.rejected.length >= MOST_REJECTIONS;
  }
}
