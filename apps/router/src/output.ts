import type { IncomingRecord, OutgoingRecord } from '#kafka';
import type { Skip } from '#sources';
import type { Rejection } from './rejections.js';

/** An event is copied for each partition that wants it, so a fetch may route to many times its size. */
const MOST_BYTES = 4 * 1024 * 1024;
const MOST_REJECTIONS = 500;
/** More events are no trickle. A larger record might be refused by the topic, and set aside after it was sent. */
const MOST_OFFERED = { events: 4, recordBytes: 4096 };

export type Copy = OutgoingRecord & { partition: number; value: Buffer };

/** What some records of one partition have been routed to, and is sent together. */
export class Output {
  readonly routed: { record: IncomingRecord; copies: Copy[] }[] = [];
  readonly rejected: Rejection[] = [];
  readonly spanEnds: (() => void)[] = [];
  readonly skipped: Skip[] = [];
  bytes = 0;

  get isSmall(): boolean {
    return (
      this.routed.length <= MOST_OFFERED.events &&
      this.routed.every(({ copies }) => copies.every(({ value }) => value.length <= MOST_OFFERED.recordBytes))
    );
  }

  get isFull(): boolean {
    return this.bytes >= MOST_BYTES || this.rejected.length >= MOST_REJECTIONS;
  }
}
