import { KEYS } from '../workload.js';

/** The nearest-rank percentile of sorted values. */
export function percentile(sorted, share) {
  return sorted[Math.ceil(sorted.length * share) - 1];
}

function percentiles(latencies) {
  const sorted = Float64Array.from(latencies).sort();
  return { p50Ms: percentile(sorted, 0.5), p99Ms: percentile(sorted, 0.99) };
}

function byTenth(latencies) {
  const edge = (tenth) => Math.round((latencies.length * tenth) / 10);
  return Array.from({ length: 10 }, (_, tenth) => percentiles(latencies.slice(edge(tenth), edge(tenth + 1))));
}

/** What arrived in one round, in which each of `subscriptions` is owed events 0 to `events` - 1. */
export class Ledger {
  distinct = 0;
  lastArrivalAt = 0;
  faults = { repeated: 0, outOfOrder: 0, unexpected: 0, badSignature: 0 };

  constructor({ round, subscriptions, events, timed = false }) {
    Object.assign(this, { round, subscriptions, events });
    this.seen = new Uint8Array(subscriptions * events);
    this.latestByKey = new Int32Array(subscriptions * KEYS).fill(-1);
    this.latencies = timed ? [] : undefined;
  }

  /** Times are in microseconds. */
  record(subscription, mark, at) {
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

    const key = subscription * KEYS + mark.key;
    if (mark.index < this.latestByKey[key]) this.faults.outOfOrder++;
    else this.latestByKey[key] = mark.index;
  }

  summary(published = this.events) {
    return {
      deliveries: this.distinct,
      lastArrivalAt: this.lastArrivalAt,
      faults: { missing: published * this.subscriptions - this.distinct, ...this.faults },
      ...(this.latencies && { ...percentiles(this.latencies), tenths: byTenth(this.latencies) }),
    };
  }
}
