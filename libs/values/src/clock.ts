import { DAY, MINUTE, SECOND } from './durations.js';

/** How much faster or slower it runs while it closes a gap. */
const SLEW = 0.1;
/** A larger change between two readings is a step, and no drift. */
const DRIFT_MS = 2 * SECOND;
/** A step that only one clock has made is believed once it has lasted this long. */
const DOUBT_MS = MINUTE;
/** Closing a larger gap would take longer than events are kept. */
export const LONGEST_LEAD_MS = DAY;

/**
 * The time that the services go by. It runs on the monotonic clock and never goes back, so a later act always has a
 * later time, and no wait is lengthened. It follows a reference, whose steps back it makes up for by running slower.
 */
export class Clock {
  /** Each is added to the monotonic clock: for this one's time at the last reading, and for the reference's. */
  #offset: number;
  #referenceOffset: number;
  #readAt: number;
  #doubtedSince: number | undefined;

  constructor(
    time: number,
    private readonly monotonic: () => number = () => performance.now(),
  ) {
    this.#readAt = monotonic();
    this.#offset = this.#referenceOffset = time - this.#readAt;
  }

  /** In milliseconds since the epoch. */
  now(): number {
    const at = this.monotonic();
    return Math.floor(at + this.#offsetAt(at));
  }

  date(): Date {
    return new Date(this.now());
  }

  /** How far it is ahead since its reference stepped back. Times that others check, as in a signature, leave this out. */
  get leadMs(): number {
    const lead = this.#offset - this.#referenceOffset;
    return lead < DRIFT_MS ? 0 : Math.round(this.#offsetAt(this.monotonic()) - this.#referenceOffset);
  }

  /** The time as the rest of the world has it. */
  wall(): number {
    return this.now() - this.leadMs;
  }

  /** Only before anything has used it, since this may set it back. */
  set(time: number): void {
    this.#readAt = this.monotonic();
    this.#offset = this.#referenceOffset = time - this.#readAt;
    this.#doubtedSince = undefined;
  }

  /** Takes a reading of the reference. `isConfirmed` says that a second clock shows the same. */
  follow(time: number, isConfirmed = false): void {
    const at = this.#settle();
    const isStep = Math.abs(time - at - this.#referenceOffset) > DRIFT_MS;
    if (isStep && !isConfirmed && at - (this.#doubtedSince ??= at) < DOUBT_MS) return;
    this.#doubtedSince = undefined;
    this.#referenceOffset = time - at;
    if (isStep) this.#offset = Math.max(this.#offset, this.#referenceOffset);
  }

  /** For a time that another process has already used. */
  notBefore(time: number): void {
    const at = this.#settle();
    if (time - at - this.#referenceOffset < LONGEST_LEAD_MS) this.#offset = Math.max(this.#offset, time - at);
  }

  #settle(): number {
    const at = this.monotonic();
    this.#offset = this.#offsetAt(at);
    return (this.#readAt = at);
  }

  #offsetAt(at: number): number {
    const most = SLEW * (at - this.#readAt);
    return this.#offset + Math.max(-most, Math.min(most, this.#referenceOffset - this.#offset));
  }
}

export const clock = new Clock(Date.now());
