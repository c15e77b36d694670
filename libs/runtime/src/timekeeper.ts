import { clock, LONGEST_LEAD_MS, SECOND, SetupError } from '#values';
import type { Log } from '#telemetry';
import { Chore } from './chore.js';

const INTERVAL_MS = 2 * SECOND;

const AGREEMENT_MS = 2 * SECOND;

/** Reads a clock that all processes share, and tells it the time that this one has reached. */
export type Reference = (reached: number) => Promise<{ time: number; latest: number }>;

/** The reference was read at some moment of the call. Of all that it may show now, this gives the nearest to `guess`. */
async function read(reference: Reference, reached: number, guess: () => number): ReturnType<Reference> {
  const askedAt = performance.now();
  const { time, latest } = await reference(reached);
  return { time: Math.max(time, Math.min(guess(), time + performance.now() - askedAt)), latest };
}

/** Keeps the process's clock to PostgreSQL's, or to its host's if it has no database. */
export class Timekeeper {
  readonly #chore: Chore;
  #reference: Reference | undefined;
  #isHostOff = false;

  constructor(
    private readonly log: Log,
    private readonly fail: (error: unknown) => void,
  ) {
    this.#chore = new Chore('Keeping time', INTERVAL_MS, log, () => this.#read());
  }

  start(): void {
    this.#chore.start();
  }

  stop(): Promise<void> {
    return this.#chore.stop();
  }

  /** Call it before the service does anything. A process's first reference may set its clock back. */
  async use(reference: Reference): Promise<void> {
    const { time, latest } = await read(reference, 0, () => Date.now());
    if (!this.#reference) clock.set(time);
    clock.notBefore(latest);
    this.#reference = reference;
  }

  async #read(): Promise<void> {
    if (this.#reference) await this.#follow(this.#reference);
    else clock.follow(Date.now());
    if (clock.leadMs > LONGEST_LEAD_MS)
      this.fail(
        new SetupError('The clock has gone back by more than a day. Check it, and start Hookyard again.'),
      );
  }

  async #follow(reference: Reference): Promise<void> {
    // The clock runs on by itself, and those who need the database report that it is away.
    const reading = await read(reference, clock.now(), () => clock.wall()).catch(() => undefined);
    if (!reading) return;
    const aheadMs = Math.round(Date.now() - reading.time);
    const isHostOff = Math.abs(aheadMs) > AGREEMENT_MS;
    if (isHostOff && !this.#isHostOff)
      this.log.warn(
        { aheadMs },
        "This host's clock differs from PostgreSQL's, which Hookyard goes by. Set them right",
      );
    this.#isHostOff = isHostOff;
    clock.follow(reading.time, !isHostOff);
    clock.notBefore(reading.latest);
  }
}
