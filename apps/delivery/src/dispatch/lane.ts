import { Hand, PACE_MS } from './hand.js';

/** A request that has been open for this long makes its subscription a slow one. */
export const SLOW_MS = 1000;
const FIRST_WINDOW = 16;
/** A large payload takes several slots, so that slots bound memory too. */
const BYTES_PER_SLOT = 256 * 1024;
/** A rate limit lets this much of a second's requests go together, since they are claimed in groups. */
const BURST_SECONDS = 0.05;

export interface LaneLimits {
  maxInFlight: number;
  rateLimit: number | null;
}

/** One open request. */
export interface Flight {
  readonly since: number;
}

/** How an exchange reflects on the receiver's capacity. */
export type Signal = 'answered' | 'overloaded' | 'none';

/** What a process keeps in memory for one subscription that has work. The deliveries themselves stay in the queue. */
export class Lane {
  /** At most this many deliveries have become due since the last claim. Infinity when unknown. */
  maybeDue = 0;
  /** Set while there may be deliveries to give up: those queued before this time. */
  expiredBefore: number | undefined;
  /** Nothing is claimed before this time. */
  pausedUntil = 0;
  /** A batch is being filled. Nothing is claimed meanwhile, or two batches would split what fits in one. */
  filling = false;
  lastActiveAt: number;
  /** Slots that each of its requests takes. */
  weight = 1;
  /** How many requests its slots allow to be open, as of its last ask. */
  permitted = 0;
  readonly hand = new Hand();
  /** Oldest first. */
  readonly #flights = new Set<Flight>();
  #window = FIRST_WINDOW;
  #shrunkAt = -Infinity;
  #struggling = false;
  #tokens = Infinity;
  #refilledAt = 0;

  constructor(
    readonly subscription: string,
    readonly tenant: string,
    readonly partition: number,
    now: number,
  ) {
    this.lastActiveAt = now;
  }

  get open(): number {
    return this.#flights.size;
  }

  /** Judged by its open requests too, since a receiver that has fallen silent gives no result to judge by. */
  isSlow(now: number): boolean {
    const [oldest] = this.#flights;
    return this.#struggling || (oldest !== undefined && now - oldest.since > SLOW_MS);
  }

  /** Slow, and with more waiting than its next round of requests can take. */
  isBackedUp(now: number): boolean {
    return this.maybeDue > this.#window && this.isSlow(now);
  }

  /** How many more requests its concurrency allows. */
  room({ maxInFlight }: LaneLimits): number {
    return Math.max(0, Math.min(Math.floor(this.#window), maxInFlight) - this.open);
  }

  /** How many requests its rate limit allows now. A fraction shows how near the next one is. */
  allowance({ rateLimit }: LaneLimits, now: number): number {
    if (rateLimit === null) return Infinity;
    const earned = (Math.max(0, now - this.#refilledAt) * rateLimit) / 1000;
    this.#tokens = Math.min(Math.max(1, rateLimit * BURST_SECONDS), this.#tokens + earned);
    this.#refilledAt = now;
    return this.#tokens;
  }

  /** Learns from a claim that gave `got` of the `asked`, made when `expected` were thought due. */
  claimed(expected: number, asked: number, got: number): void {
    if (got === asked) this.maybeDue += got > expected ? Infinity : expected - got;
  }

  weigh(payloadBytes: number): void {
    this.weight = 1 + Math.floor(payloadBytes / BYTES_PER_SLOT);
  }

  depart(limits: LaneLimits, now: number): Flight {
    if (limits.rateLimit !== null) this.#tokens = this.allowance(limits, now) - 1;
    const flight = { since: now };
    this.#flights.add(flight);
    return flight;
  }

  /** The window grows by one with each answer, and halves once for each round of requests that overloaded the receiver. */
  land(flight: Flight, signal: Signal, { maxInFlight }: LaneLimits, now: number): void {
    this.#flights.delete(flight);
    this.lastActiveAt = now;
    if (signal === 'none') return;
    this.#struggling = signal === 'overloaded' || now - flight.since > SLOW_MS;
    if (signal === 'answered' && now - flight.since < PACE_MS) this.hand.countQuickAnswer(now);
    if (signal === 'answered') this.#window = Math.min(maxInFlight, this.#window + 1);
    else if (flight.since > this.#shrunkAt) {
      this.#window = Math.max(1, Math.min(this.#window, maxInFlight) / 2);
      this.#shrunkAt = now;
    }
  }
}
