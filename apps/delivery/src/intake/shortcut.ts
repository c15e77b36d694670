import { partitionOfOrigin, type RoutedEvent } from '#events';
import { rowsOf } from './arrivals.js';

/** The partition's next fetch waits for these. */
const MOST_ROWS = 64;
/** A record that Kafka refused never arrives. One that is forgotten is stored again, which changes nothing. */
const MOST_REMEMBERED = 256;

interface LastOffer {
  run: symbol;
  ref: string;
  hasArrived: boolean;
}

/**
 * Stores what this process's router offers for one partition, without waiting for Kafka to bring it. That is safe only
 * if it overtakes nothing: the run's last offer has arrived by the topic, and all that arrived has been stored.
 */
export class Shortcut {
  readonly #lastOffers = new Map<string, LastOffer>();
  readonly #storing = new Set<Promise<void>>();
  readonly #storedRefs = new Set<string>();
  /** Those that the fetch in hand has brought. If it fails, they come again. */
  #arriving: LastOffer[] = [];
  #rows = 0;
  #isOpen = false;

  constructor(private readonly store: (events: RoutedEvent[]) => Promise<void>) {}

  offer(run: symbol, events: RoutedEvent[]): void {
    const { source, ref } = events.at(-1)!;
    const origin = partitionOfOrigin(source[0]);
    const last = this.#lastOffers.get(origin);
    this.#lastOffers.set(origin, { run, ref, hasArrived: false });
    if (!this.#isOpen || last?.run !== run || !last.hasArrived) return;
    const rows = events.reduce(
      (sum, { event, subscriptions }) => sum + rowsOf(event, subscriptions.length),
      0,
    );
    if (this.#rows + rows > MOST_ROWS) return;
    this.#rows += rows;
    const storing = this.store(events)
      // After a failure they are stored when they arrive.
      .then(
        () => this.#remember(events),
        () => undefined,
      )
      .then(() => {
        this.#rows -= rows;
        this.#storing.delete(storing);
      });
    this.#storing.add(storing);
  }

  /** Call it before a fetch is handled. */
  async close(): Promise<void> {
    this.#isOpen = false;
    this.#arriving = [];
    await Promise.all(this.#storing);
  }

  /** Call it for each event of a fetch. True if it has been stored already. */
  arrived({ source, ref }: RoutedEvent): boolean {
    const last = this.#lastOffers.get(partitionOfOrigin(source[0]));
    if (last?.ref === ref) this.#arriving.push(last);
    return this.#storedRefs.delete(ref);
  }

  /** Call it once all that has arrived is stored. */
  open(): void {
    for (const offer of this.#arriving) offer.hasArrived = true;
    this.#isOpen = true;
  }

  #remember(events: RoutedEvent[]): void {
    for (const { ref } of events) this.#storedRefs.add(ref);
    for (const ref of this.#storedRefs) {
      if (this.#storedRefs.size <= MOST_REMEMBERED) return;
      this.#storedRefs.delete(ref);
    }
  }
}
