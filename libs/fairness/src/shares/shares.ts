import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '#telemetry';
import type { Steps } from '#values';
import { Accounts } from './accounts.js';
import { Stopwatch } from './stopwatch.js';
import { Overruns, type Work } from './telemetry.js';

/** No step begins once work has held the thread for this long. */
const SLICE_MS = 4;
/** What an ordinary event or request costs. Rates of those are for the rate limits to bound. */
const FREE_MS = 0.05;

type Step<Result> = ReturnType<Steps<Result>['next']>;

interface Job {
  steps: Steps<unknown>;
  /** The result of the call that it awaited. */
  given?: unknown;
  isAwaiting?: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A tenant's jobs. Those of one kind go in order, so only one at a time holds parsed data. */
type Lines = Map<Work, Job[]>;

function moveToBack<Key, Value>(map: Map<Key, Value>, key: Key): void {
  const value = map.get(key)!;
  map.delete(key);
  map.set(key, value);
}

/**
 * Divides the process's one thread between tenants. Work within a tenant's share runs at once. The rest runs in
 * slices, a tenant at a time, and leaves half of the time free while any other tenant is being served.
 */
export class Shares {
  readonly #accounts = new Accounts();
  readonly #waiting = new Map<string, Lines>();
  readonly #overruns: Overruns;
  #isWorking = false;

  constructor(
    log: Log,
    private readonly stopwatch = new Stopwatch(),
  ) {
    this.#overruns = new Overruns(log);
  }

  /** Gives a promise only if the work has to wait. */
  run<Result>(tenant: string, work: Work, steps: Steps<Result>): Result | Promise<Result> {
    const step = this.#mayBegin(tenant, work) ? this.#slice(tenant, steps) : undefined;
    if (step?.done) return step.value;
    return new Promise((resolve, reject) => {
      const job: Job = { steps, resolve, reject };
      this.#enqueue(tenant, work, job);
      if (step?.value) this.#await(job, step.value);
    });
  }

  /** For work that can be begun again. Gives nothing, and drops it, if it would have to wait. */
  tryNow<Result>(tenant: string, work: Work, steps: Steps<Result>): { value: Result } | undefined {
    if (!this.#mayBegin(tenant, work)) return undefined;
    let step = this.#slice(tenant, steps);
    // The first slice may have gone to the garbage collector.
    if (!step.done && !step.value) step = this.#slice(tenant, steps);
    return step.done ? step : undefined;
  }

  /** For work too small to time. Tenants that are over their share then leave room for this one. */
  noteServed(tenant: string): void {
    this.#accounts.charge(tenant, 0, this.stopwatch.now());
  }

  #mayBegin(tenant: string, work: Work): boolean {
    return !this.#waiting.get(tenant)?.has(work) && !this.#accounts.isOver(tenant, this.stopwatch.now());
  }

  #slice<Result>(tenant: string, steps: Steps<Result>, given?: unknown): Step<Result> {
    const began = this.stopwatch.start();
    try {
      let step = steps.next(given);
      while (!step.done && !step.value && this.stopwatch.now() - began < SLICE_MS) step = steps.next();
      return step;
    } finally {
      const now = this.stopwatch.now();
      this.#accounts.charge(tenant, this.stopwatch.costOf(now - began) - FREE_MS, now);
    }
  }

  #enqueue(tenant: string, work: Work, job: Job): void {
    let lines = this.#waiting.get(tenant);
    if (!lines) this.#waiting.set(tenant, (lines = new Map() as Lines));
    const line = lines.get(work);
    if (line) line.push(job);
    else lines.set(work, [job]);
    void this.#workOff();
  }

  #await(job: Job, call: () => Promise<unknown>): void {
    job.isAwaiting = true;
    void (async () => {
      try {
        job.given = await call();
      } catch (error) {
        job.reject(error);
        job.steps.return(undefined);
      }
      job.isAwaiting = false;
      await this.#workOff();
    })();
  }

  async #workOff(): Promise<void> {
    if (this.#isWorking) return;
    this.#isWorking = true;
    await nextTurn();
    for (let next; (next = this.#next());) {
      const [tenant, work] = next;
      const began = this.stopwatch.now();
      this.#advance(tenant, work, began);
      const now = this.stopwatch.now();
      this.#overruns.add(tenant, work, now - began);
      // An event takes dozens of turns of the event loop. With a slice in each, it would take dozens of slices.
      const rests = now - began >= 1 && this.#accounts.hasNeighbours(tenant, now);
      await (rests ? sleep(now - began) : nextTurn());
    }
    this.#isWorking = false;
  }

  #next(): [string, Work] | undefined {
    for (const [tenant, lines] of this.#waiting) {
      for (const [work, line] of lines) {
        if (line[0]!.isAwaiting) continue;
        moveToBack(this.#waiting, tenant);
        moveToBack(lines, work);
        return [tenant, work];
      }
    }
    return undefined;
  }

  #advance(tenant: string, work: Work, began: number): void {
    const lines = this.#waiting.get(tenant)!;
    const line = lines.get(work)!;
    do {
      const job = line[0]!;
      try {
        const step = this.#slice(tenant, job.steps, job.given);
        if (!step.done) return step.value ? this.#await(job, step.value) : undefined;
        job.resolve(step.value);
      } catch (error) {
        job.reject(error);
      }
      line.shift();
    } while (line.length > 0 && this.stopwatch.now() - began < SLICE_MS);
    if (line.length === 0) lines.delete(work);
    if (lines.size === 0) this.#waiting.delete(tenant);
  }
}
