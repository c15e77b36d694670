import type { IncomingRecord } from '../wire/record-batches.js';

export type Place = Pick<IncomingRecord, 'offset' | 'epoch'>;

export interface Page {
  records: IncomingRecord[];
  /** A record before this offset that is not among them is no longer in the log. */
  nextOffset: number;
}

/**
 * Lets a handler put some of a partition's records off, and go on with later ones. Nothing is committed from the
 * earliest of them on, so whoever has the partition next reads them again.
 */
export class Holdback {
  /** The handler keeps both up to date. */
  earliest: Place | undefined;
  count = 0;
  /** Whether the partition's last fetch left records behind. */
  isReaderBehind = false;

  constructor(
    /** Aborts when the partition is given up or its log diverges. What was put off is then offered again. */
    readonly signal: AbortSignal,
    /** One fetch from that place. It may fail, or give nothing, and can then be tried again. */
    readonly readFrom: (place: Place) => Promise<Page>,
  ) {}
}
