import type { Holdback, IncomingRecord, Place } from '#kafka';
import { Trouble, type Log } from '#telemetry';
import { pause } from '#values';

/** Each takes some 60 bytes. Past this, the partition waits for them. */
const MOST_RUNS = 250_000;
const ROOM_CHECK_MS = 100;

/** A backlog goes on this often, however far behind its partition's reader stays. */
const LONGEST_YIELD_MS = 1000;
const YIELD_CHECK_MS = 10;
/** Each holds a fetch in memory. */
const PAGES_AT_ONCE = 8;

/** Records that follow each other in the log, up to but not including `end`. */
interface Run extends Place {
  end: number;
}

interface Backlog {
  owner: string;
  /** Oldest first. */
  runs: Run[];
  count: number;
  /** The records that it began with, which need not be fetched again. */
  first?: IncomingRecord[];
  trouble: Trouble;
}

/** Handles the first of the records, and as many more as it likes. Gives how many. */
export type BacklogHandler = (owner: string, records: IncomingRecord[]) => Promise<number>;

/**
 * The records of one partition that were put off so that other tenants' could go first. They stay in Kafka, and are
 * fetched again: a page for each tenant in turn. An owner is a tenant's incarnation.
 */
export class Backlogs {
  readonly #byOwner = new Map<string, Backlog>();
  /** Those that wait for their next page, the longest first. */
  readonly #resting = new Set<Backlog>();
  #runCount = 0;

  constructor(
    private readonly holdback: Holdback,
    private readonly handle: BacklogHandler,
    private readonly log: Log,
  ) {}

  get isEmpty(): boolean {
    return this.#byOwner.size === 0;
  }

  has(owner: string): boolean {
    return this.#byOwner.has(owner);
  }

  /** The earliest offset that waits in any other owner's backlog. */
  earliestBesides(owner: string): number {
    const others = [...this.#byOwner.values()].filter((backlog) => backlog.owner !== owner);
    return others.reduce((least, { runs }) => Math.min(least, runs[0]!.offset), Infinity);
  }

  /** Call it only once the owner's earlier records are finished, or these could overtake them. */
  add(owner: string, records: IncomingRecord[]): void {
    let backlog = this.#byOwner.get(owner);
    if (!backlog) {
      const trouble = new Trouble(this.log, "Handling a tenant's waiting records");
      this.#byOwner.set(owner, (backlog = { owner, runs: [], count: 0, first: records, trouble }));
      this.#resting.add(backlog);
    }
    for (const { offset, epoch } of records) {
      const last = backlog.runs.at(-1);
      if (last?.end === offset && last.epoch === epoch) last.end++;
      else backlog.runs.push({ offset, epoch, end: offset + 1 });
    }
    backlog.count += records.length;
    this.#holdBack();
    this.#startPages();
  }

  async untilRoom(): Promise<void> {
    const { signal } = this.holdback;
    while (this.#runCount > MOST_RUNS && !signal.aborted) await pause(ROOM_CHECK_MS, signal);
  }

  #holdBack(): void {
    const { holdback } = this;
    holdback.earliest = undefined;
    holdback.count = this.#runCount = 0;
    for (const { runs, count } of this.#byOwner.values()) {
      holdback.count += count;
      this.#runCount += runs.length;
      if (runs[0]!.offset < (holdback.earliest?.offset ?? Infinity)) holdback.earliest = runs[0];
    }
  }

  #startPages(): void {
    for (const backlog of this.#resting) {
      if (this.holdback.signal.aborted) return;
      if (this.#byOwner.size - this.#resting.size >= PAGES_AT_ONCE) backlog.first = undefined;
      else {
        this.#resting.delete(backlog);
        void this.#takeTurn(backlog);
      }
    }
  }

  async #takeTurn(backlog: Backlog): Promise<void> {
    const { signal } = this.holdback;
    try {
      const { records, end } = await this.#nextPage(backlog);
      do {
        await this.#yieldToReader();
        if (records.length > 0) records.splice(0, await this.handle(backlog.owner, records));
        this.#release(backlog, Math.min(records[0]?.offset ?? end, end));
      } while (records.length > 0 && backlog.runs.length > 0 && !signal.aborted);
      backlog.trouble.over();
    } catch (error) {
      if (!signal.aborted) await pause(backlog.trouble.failed(error), signal);
    }
    if (backlog.runs.length > 0) this.#resting.add(backlog);
    this.#startPages();
  }

  /** Other tenants' records may be among those that the reader has yet to reach, and it needs the same processor. */
  async #yieldToReader(): Promise<void> {
    const { holdback } = this;
    const until = performance.now() + LONGEST_YIELD_MS;
    while (
      holdback.isReaderBehind &&
      this.#runCount <= MOST_RUNS &&
      performance.now() < until &&
      !holdback.signal.aborted
    )
      await pause(YIELD_CHECK_MS, holdback.signal);
  }

  async #nextPage(backlog: Backlog): Promise<{ records: IncomingRecord[]; end: number }> {
    const { runs, first } = backlog;
    backlog.first = undefined;
    if (first) return { records: first, end: first.at(-1)!.offset + 1 };
    const page = await this.holdback.readFrom({ ...runs[0]! });
    if (page.nextOffset <= runs[0]!.offset) throw new Error(`The log ends before offset ${runs[0]!.offset}.`);
    let index = 0;
    const records = page.records.filter(({ offset, unreadable }) => {
      while (offset >= (runs[index]?.end ?? Infinity)) index++;
      return offset >= (runs[index]?.offset ?? Infinity) || unreadable;
    });
    // The page may reach past what the partition's own reader has seen. Those records are added later, if at all.
    return { records, end: Math.min(page.nextOffset, runs.at(-1)!.end) };
  }

  #release(backlog: Backlog, before: number): void {
    const { runs } = backlog;
    let finished = 0;
    for (let run; (run = runs[finished]) && run.offset < before;) {
      const offset = Math.min(run.end, before);
      backlog.count -= offset - run.offset;
      run.offset = offset;
      if (offset === run.end) finished++;
    }
    runs.splice(0, finished);
    if (runs.length === 0) this.#byOwner.delete(backlog.owner);
    this.#holdBack();
  }
}
