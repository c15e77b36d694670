import { MINUTE, SECOND } from '#values';

const SHORTEST_PAUSE_MS = 100;
/** While every request is refused, a pause lasts at least this share of the time that they have been. */
const BACK_OFF = { share: 1 / 10, mostMs: 5 * MINUTE };
const MARGIN = 0.9;
const LEAST_RATE = 0.1;
/** The rate stays near the one that was found, doubles after this many cycles, and then grows ever faster. */
const DOUBLES_AFTER = 8;
const ENDS_AFTER = 24;

/**
 * Finds the rate of a receiver that asks for waits. Between the ends of two pauses it took a number of requests, which
 * is its allowance for that time, whether it counts in fixed windows, sliding ones or a bucket.
 */
export class Pace {
  pausedUntil = 0;
  /** Requests a second at the end of the pause. Null until a second refusal shows it. */
  #rate: number | null = null;
  /** The longest wait that it has asked for, within bounds: about the length of its window. */
  #cycleMs = SECOND;
  #refusedAt = -Infinity;
  #refusingSince = 0;
  #periodStart = 0;
  #successes = 0;

  isOn(now: number): boolean {
    return now < this.pausedUntil + ENDS_AFTER * this.#cycleMs;
  }

  rate(now: number): number | null {
    if (this.#rate === null || !this.isOn(now)) return null;
    const cycles = Math.max(0, now - this.pausedUntil) / this.#cycleMs;
    return this.#rate * 2 ** ((cycles / DOUBLES_AFTER) ** 2);
  }

  taken(startedAt: number): void {
    if (startedAt > this.#refusedAt) this.#successes++;
  }

  /** Tells whether to start again from one request at a time. */
  refused(startedAt: number, notBefore: number, now: number): boolean {
    // It was on its way when the last refusal came, and is no news.
    if (startedAt <= this.#refusedAt) {
      this.pausedUntil = Math.max(this.pausedUntil, notBefore);
      return false;
    }
    const [wasOn, before, successes] = [this.isOn(now), this.rate(now), this.#successes];
    if (!wasOn) [this.#rate, this.#cycleMs] = [null, SECOND];
    if (!wasOn || successes > 0) this.#refusingSince = now;
    const backOffMs = Math.min(BACK_OFF.mostMs, (now - this.#refusingSince) * BACK_OFF.share);
    this.pausedUntil = Math.max(notBefore, now + Math.max(backOffMs, SHORTEST_PAUSE_MS));
    this.#cycleMs = Math.min(10 * SECOND, Math.max(this.#cycleMs, notBefore - now));
    // With no success it may be down, which says nothing of its rate.
    if (wasOn && successes > 0) {
      const taken = (successes * SECOND) / Math.max(SHORTEST_PAUSE_MS, this.pausedUntil - this.#periodStart);
      this.#rate = Math.max(LEAST_RATE, MARGIN * taken, (before ?? 0) / 2);
    }
    [this.#refusedAt, this.#periodStart, this.#successes] = [now, this.pausedUntil, 0];
    return this.#rate === null || successes === 0;
  }
}
