/** A large payload takes several slots, so that slots are a budget of bytes too. */
export const BYTES_PER_SLOT = 64 * 1024;
/** A subscription may hold this share of its pool's free slots, and a tenant that many times them. */
const SUBSCRIPTION_SHARE = 1 / 8;
const TENANT_SHARE = 2;

export function slotsFor(bytes: number): number {
  return 1 + Math.floor(bytes / BYTES_PER_SLOT);
}

/** A subscription, as far as slots go. */
export interface Holder {
  tenant: string;
  /** Held by its open requests. */
  slots: number;
  /** What each further request is expected to take. */
  slotsEach: number;
  isSlow(now: number): boolean;
}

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
 * what they hold beyond it, because they fell silent together, is not taken from the prompt ones. Both together
 * stay within `most`, of which a tenant has the same share.
 */
export class Slots {
  readonly #prompt = new Pool();
  readonly #slow = new Pool();

  constructor(
    private readonly total: number,
    busy: Iterable<Holder>,
    private readonly now: number,
    private readonly most = Infinity,
  ) {
    for (const holder of busy) this.#poolOf(holder).add(holder.tenant, holder.slots);
  }

  /** Reserves slots for up to `wanted` more requests, and tells for how many. */
  grant(holder: Holder, wanted: number): number {
    // A slow receiver that does answer must not wait out the timeouts of silent ones: one request may go.
    const hasReserve =
      this.#promptFree > this.total / 8 && this.#slow.used < this.total && this.#leftFor(holder) > 0;
    const least = holder.slots === 0 && hasReserve ? 1 : 0;
    const granted = Math.min(wanted, Math.max(least, this.spare(holder)));
    this.#poolOf(holder).add(holder.tenant, granted * holder.slotsEach);
    return granted;
  }

  /** How many more requests fit in its share. Negative if it holds more than that. */
  spare(holder: Holder): number {
    const pool = this.#poolOf(holder);
    const free =
      pool === this.#prompt ? this.#promptFree : Math.min(this.#promptFree, this.total / 2 - this.#slow.used);
    const forSubscription = free * SUBSCRIPTION_SHARE - holder.slots;
    const forTenant = free * TENANT_SHARE - (pool.byTenant.get(holder.tenant) ?? 0);
    return Math.ceil(Math.min(forSubscription, forTenant, this.#leftFor(holder)) / holder.slotsEach);
  }

  #leftFor({ tenant }: Holder): number {
    const free = this.most - this.#prompt.used - this.#slow.used;
    const own = (this.#prompt.byTenant.get(tenant) ?? 0) + (this.#slow.byTenant.get(tenant) ?? 0);
    // Each slot that it takes is also one less that is free.
    return Math.min(free, (free * TENANT_SHARE - own) / (TENANT_SHARE + 1));
  }

  get #promptFree(): number {
    return this.total - this.#prompt.used - Math.min(this.total / 2, this.#slow.used);
  }

  #poolOf(holder: Holder): Pool {
    return holder.isSlow(this.now) ? this.#slow : this.#prompt;
  }
}
