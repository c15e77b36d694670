import { setImmediate as nextTick } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { Cancellation, Pulled } from '#contracts';
import { pause } from '#values';

/** A consumer that waits for more is soon back. For this long, deliveries are claimed for its next pull, and kept ready. */
const READY_MS = 250;
/** How long a pull that has something waits for the others that were claimed with it. */
const GATHER = { stepMs: 2, steps: 50 };
/** An answer ends with the request that passes this. */
const ANSWER_BYTES = 4 * 1024 * 1024;

/** What became of an offer. With `untaken` no consumer saw it. With `moved` one has, and answers to the next owner. */
export type Receipted =
  { kind: 'ack' | 'timeout' | 'untaken' | 'moved' } | { kind: 'nack'; delayMs?: number };

/** A signed request, for a consumer to fetch. */
export interface Offered {
  receipt: string;
  headers: Record<string, string>;
  body: Buffer;
  timeoutMs: number;
  mayLeave(): boolean;
}

interface Offer extends Offered {
  timer?: NodeJS.Timeout;
  settle(what: Receipted): void;
}

/** What one subscription's consumers want and hold. */
class Desk {
  /** The sum of the waiting pulls' `max`. */
  wanted = 0;
  /** What the next pull is expected to want. */
  ahead = 0;
  aheadTimer: NodeJS.Timeout | undefined;
  isClosed = false;
  readonly ready = new Set<Offer>();
  readonly handedOut = new Map<string, Offer>();
  /** Each wakes a pull, the longest waiting first. */
  readonly waiting = new Set<() => void>();

  get isEmpty(): boolean {
    return this.wanted + this.ahead + this.ready.size + this.handedOut.size === 0;
  }

  wakeNext(): void {
    if (this.ready.size > 0) this.waiting.values().next().value?.();
  }
}

/** The scheduler's side of a pull. */
export interface Claiming {
  /** The demand has risen. */
  want(): void;
  /** Resolves once it has claimed for that. */
  looked(): Promise<void>;
  /** The subscription's requests: those being prepared, ready or handed out. */
  open(): number;
}

/** Where a pull subscription's requests meet its consumers. Nothing is claimed for a consumer that is away. */
@Injectable()
export class Offers {
  readonly #desks = new Map<string, Desk>();
  isStopping = false;

  /** How many requests it may have open now. */
  demandOf(subscription: string): number {
    const desk = this.#desks.get(subscription);
    return desk ? Math.max(desk.wanted, desk.ahead) + desk.handedOut.size : 0;
  }

  offer(subscription: string, offered: Offered): Promise<Receipted> {
    const desk = this.#deskOf(subscription);
    return new Promise((resolve) => {
      const offer: Offer = {
        ...offered,
        settle: (what) => {
          clearTimeout(offer.timer);
          desk.ready.delete(offer);
          desk.handedOut.delete(offer.receipt);
          this.#tidy(subscription, desk);
          resolve(what);
        },
      };
      offer.timer = setTimeout(() => offer.settle({ kind: 'untaken' }), READY_MS);
      desk.ready.add(offer);
      desk.wakeNext();
    });
  }

  /** Gives up to `max` as soon as there is one, or nothing after the wait. Undefined if the subscription has moved. */
  async pull(
    subscription: string,
    max: number,
    waitMs: number,
    claiming: Claiming,
    gone: Cancellation,
  ): Promise<Pulled[] | undefined> {
    const desk = this.#deskOf(subscription);
    let wake = (): void => undefined;
    let isOver = false;
    const end = (): void => ((isOver = true), wake());
    gone.onCancel = end;
    desk.wanted += max;
    claiming.want();
    const timer = setTimeout(() => void claiming.looked().then(end), waitMs);
    try {
      for (;;) {
        if (desk.ready.size < max && (desk.ready.size > 0 || isOver)) await this.#gather(desk, max, claiming);
        if (desk.isClosed) return undefined;
        if (gone.isCancelled) return [];
        const taken = this.#take(desk, max);
        if (taken.length > 0 && waitMs > 0) this.#expectBack(subscription, desk, max, claiming);
        if (taken.length > 0 || isOver) return taken;
        await new Promise<void>((resolve) => desk.waiting.add((wake = resolve)));
        desk.waiting.delete(wake);
      }
    } finally {
      clearTimeout(timer);
      desk.wanted -= max;
      desk.wakeNext();
      this.#tidy(subscription, desk);
    }
  }

  /** Gives the receipts that are not out with a consumer, as far as this process knows. */
  settle(subscription: string, receipts: string[], what: Receipted): string[] {
    const handedOut = this.#desks.get(subscription)?.handedOut;
    return receipts.filter((receipt) => {
      const offer = handedOut?.get(receipt);
      offer?.settle(what);
      return !offer;
    });
  }

  stop(): void {
    this.isStopping = true;
    this.close(() => true);
  }

  /** Sends the pulls of these subscriptions on to their next owner. */
  close(hasMoved: (subscription: string) => boolean): void {
    for (const [subscription, desk] of this.#desks) {
      if (!hasMoved(subscription)) continue;
      this.#desks.delete(subscription);
      desk.isClosed = true;
      for (const wake of desk.waiting) wake();
      for (const offer of desk.ready) offer.settle({ kind: 'untaken' });
      for (const offer of desk.handedOut.values()) offer.settle({ kind: 'moved' });
    }
  }

  async #gather(desk: Desk, max: number, claiming: Claiming): Promise<void> {
    const isPreparing = (): boolean => claiming.open() > desk.ready.size + desk.handedOut.size;
    await nextTick();
    for (let step = 0; step < GATHER.steps && desk.ready.size < max && isPreparing(); step++)
      await pause(GATHER.stepMs);
  }

  #expectBack(subscription: string, desk: Desk, max: number, claiming: Claiming): void {
    desk.ahead = max;
    clearTimeout(desk.aheadTimer);
    desk.aheadTimer = setTimeout(() => ((desk.ahead = 0), this.#tidy(subscription, desk)), READY_MS).unref();
    claiming.want();
  }

  #take(desk: Desk, max: number): Pulled[] {
    const taken: Pulled[] = [];
    let bytes = 0;
    for (const offer of desk.ready) {
      if (taken.length === max || bytes > ANSWER_BYTES) break;
      if (!offer.mayLeave()) {
        offer.settle({ kind: 'untaken' });
        continue;
      }
      const { receipt, headers, body, timeoutMs } = offer;
      clearTimeout(offer.timer);
      offer.timer = setTimeout(() => offer.settle({ kind: 'timeout' }), timeoutMs);
      desk.ready.delete(offer);
      desk.handedOut.set(receipt, offer);
      bytes += body.length;
      taken.push({ receipt, headers, body: body.toString() });
    }
    return taken;
  }

  #deskOf(subscription: string): Desk {
    if (!this.#desks.has(subscription)) this.#desks.set(subscription, new Desk());
    return this.#desks.get(subscription)!;
  }

  #tidy(subscription: string, desk: Desk): void {
    if (desk.isEmpty && this.#desks.get(subscription) === desk) this.#desks.delete(subscription);
  }
}
