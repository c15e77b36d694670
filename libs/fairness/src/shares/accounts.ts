/** The part of the process's time that one tenant may take without waiting its turn. */
const SHARE = 0.25;
/** By how much it may be ahead of that. */
const BURST_MS = 40;
/** Work that has waited its turn is paid for, so a tenant is within its share again soon after it stops. */
const MOST_DEBT_MS = 100;
/** For how long a tenant counts as being served, after its last piece of work. */
const ACTIVE_MS = 2000;

/** What each tenant has lately cost this process. Times are in milliseconds, on one monotonic clock. */
export class Accounts {
  readonly #paidOffAt = new Map<string, number>();
  #sweptAt = 0;
  #latest = { tenant: '', at: -Infinity };
  /** When a tenant other than the latest was served. */
  #earlierAt = -Infinity;

  charge(tenant: string, ms: number, now: number): void {
    if (tenant !== this.#latest.tenant) this.#earlierAt = this.#latest.at;
    this.#latest.tenant = tenant;
    this.#latest.at = now;
    if (ms <= 0) return;
    const from = Math.max(now - ms, this.#paidOffAt.get(tenant) ?? 0);
    this.#paidOffAt.set(tenant, Math.min(from + ms / SHARE, now + MOST_DEBT_MS / SHARE));
    if (now - this.#sweptAt > ACTIVE_MS) this.#sweep(now);
  }

  isOver(tenant: string, now: number): boolean {
    return (this.#paidOffAt.get(tenant) ?? 0) - now > BURST_MS / SHARE;
  }

  hasNeighbours(tenant: string, now: number): boolean {
    return now - (tenant === this.#latest.tenant ? this.#earlierAt : this.#latest.at) < ACTIVE_MS;
  }

  #sweep(now: number): void {
    this.#sweptAt = now;
    for (const [tenant, at] of this.#paidOffAt) if (at < now) this.#paidOffAt.delete(tenant);
  }
}
