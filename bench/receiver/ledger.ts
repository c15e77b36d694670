import { KEYS, type Mark } from '../workload.js';

export interface Latency {
  p50Ms: number;
  p99Ms: number;
}

/** Each of `subscriptions` is owed events 0 to `events` - 1. */
export interface Owed {
  round: number;
  subscriptions: number;
  events: number;
  timed?: boolean;
  isUnordered?: boolean;
}

/** Only a timed round has latencies. */
export interface Arrivals extends Partial<Latency> {
  deliveries: number;
  lastArrivalAt: number;
  faults: Record<string, number>;
  tenths?: Latency[];
}

/** The nearest-rank percentile of sorted values, or NaN if there are none. */
export function percentile(sorted: Float64Array, share: number): number {
  return sorted[Math.ceil(sorted.length * share) - 1] ?? NaN;
}

function percentiles(latencies: number[]): Latency {
  const sorted = Float64Array.from(latencies).sort();
  return { p50Ms: percentile(sorted, 0.5), p99Ms: percentile(sorted, 0.99) };
}

function byTenth(latencies: number[]): Latency[] {
  const edge = (tenth: number) => Math.round((latencies.length * tenth) / 10);
  return Array.from({ length: 10 }, (_, tenth) => percentiles(latencies.slice(edge(tenth), edge(tenth + 1))));
}

/** What arrived in one round. */
export class Ledger {
  distinct = 0;
  lastArrivalAt = 0;
  faults = { repeated: 0, outOfOrder: 0, unexpected: 0, badSignature: 0 };
  readonly round: number;
  readonly subscriptions: number;
  readonly events: number;
  readonly isUnordered: boolean;
  readonly seen: Uint8Array;
  readonly latestByKey: Int32Array;
  readonly latencies?: number[];

  constructor({ round, subscriptions, events, timed = false, isUnordered = false }: Owed) {
    this.isUnordered = isUnordered;
    this.round = round;
    this.subscriptions = subscriptions;
    this.events = events;
    this.seen = new Uint8Array(subscriptions * events);
    this.latestByKey = new Int32Array(subscriptions * KEYS).fill(-1);
    this.latencies = timed ? [] : undefined;
  }

  /** Times are in microseconds. */
  record(subscription: number, mark: Omit<Mark, 'at'> | undefined, at: number): void {
    const isOwed =
      mark?.round === this.round && mark.index < this.events && subscription < this.subscriptions;
    if (!isOwed) {
      this.faults.unexpected++;
      return;
    }
    const delivery = subscription * this.events + mark.index;
    if (this.seen[delivery]) {
      this.faults.repeated++;
      return;
    }
    this.seen[delivery] = 1;
    this.distinct++;
    this.lastArrivalAt = at;
    this.latencies?.push((at - mark.sentAt) / 1000);

    if (this.isUnordered) return;
    const key = subscription * KEYS + mark.key;
    if (mark.index < this.latestByKey[key]!) this.faults.outOfOrder++;
    else this.latestByKey[key] = mark.index;
  }

  summary(published = this.events): Arrivals {
    return {
      deliveries: this.distinct,
      lastArrivalAt: this.lastArrivalAt,
      faults: { missing: published * this.subscriptions - this.distinct, ...this.faults },
      ...(this.latencies && { ...percentiles(this.latencies), tenths: byTenth(this.latencies) }),
    };
  }
}
