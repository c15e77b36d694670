import type { Lane } from './lane.js';

/** A subscription may hold this share of its pool's free slots, and a tenant that many times them. */
const LANE_SHARE = 1 / 8;
const TENANT_SHARE = 2;

class Pool {
  used = 0;
  readonly byTenant = new Map<string, number>();

  add(tenant: string, slots: number): void {
    this.used += slots;
    this.byTenant.set(tenant, (this.byTenant.get(tenant) ?? 0) + slots);
  }
}

/**
 * Shares a process's slots out at one moment. Limits are shares of what is still free, so however
 * many subscriptions are busy, some is left for the next. Slow ones get new slots only out of one half;
 * what they hold beyond it, because they fell silent together, is not taken from the prompt ones.
 */
export class Slots {
  readonly #prompt = new Pool();
  readonly #slow = new Pool();

  constructor(
    private readonly total: number,
    busy: Iterable<Lane>,
    private readonly now: number,
  ) {
    for (const lane of busy) this.#poolOf(lane).add(lane.tenant, lane.open * lane.weight);
  }

  /** Reserves slots for up to `wanted` more requests of the lane, and tells for how many. */
  grant(lane: Lane, wanted: number): number {
    // A slow receiver that does answer must not wait out the timeouts of silent ones: one request may go.
    const least =
      lane.open === 0 && this.#promptFree > this.total / 8 && this.#slow.used < this.total ? 1 : 0;
    const granted = Math.min(wanted, Math.max(least, this.spare(lane)));
    this.#poolOf(lane).add(lane.tenant, granted * lane.weight);
    return granted;
  }

  /** How many more requests fit in the lane's share. Negative if it holds more than that. */
  spare(lane: Lane): number {
    const pool = this.#poolOf(lane);
    const free =
      pool === this.#prompt ? this.#promptFree : Math.min(this.#promptFree, this.total / 2 - this.#slow.used);
    const forLane = free * LANE_SHARE - lane.open * lane.weight;
    const forTenant = free * TENANT_SHARE - (pool.byTenant.get(lane.tenant) ?? 0);
    return Math.ceil(Math.min(forLane, forTenant) / lane.weight);
  }

  get #promptFree(): number {
    return this.total - this.#prompt.used - Math.min(this.total / 2, this.#slow.used);
  }

  #poolOf(lane: Lane): Pool {
    return lane.isSlow(this.now) ? this.#slow : this.#prompt;
  }
}
