import { LRUCache } from 'lru-cache';
import type { Log } from '#telemetry';
import { Refusal, shortageOf } from '#values';
import { Lane, type Answer, type Waiting } from './lane.js';
import { failed, TIME_LIMIT_MS, TOO_SLOW, type Job, type Run } from './types.js';

const QUICK_MS = 50;
const COSTLY_FOR_MS = 60_000;
/** With the run itself, within the slack of a delivery's claim. */
const LONGEST_WAIT_MS = 5000;

/**
 * Runs tenants' scripts off the main thread. A script has no effects, so one that proves costly is stopped and run
 * again on a second thread, where its tenant's scripts stay until they are quick again.
 */
export class Sandbox {
  readonly #quick: Lane;
  readonly #slow: Lane;
  readonly #costly = new LRUCache<string, true>({ max: 10_000, ttl: COSTLY_FOR_MS });

  constructor(log: Log) {
    const onFault = (err: unknown): void => {
      // A thread needs open files and memory to start.
      if (shortageOf(err) ?? (err as NodeJS.ErrnoException).code === 'ERR_WORKER_INIT_FAILED')
        log.warn({ err }, 'This host has no room for the thread that runs transformations, so they wait');
      else log.error({ err }, 'The thread that runs transformations failed');
    };
    this.#quick = new Lane(QUICK_MS, onFault);
    this.#slow = new Lane(TIME_LIMIT_MS, onFault);
  }

  /** Gives nothing if the script did not get its turn in time. */
  run(tenant: string, job: Job): Promise<Run | undefined> {
    return new Promise((resolve) => {
      const waiting: Waiting = {
        tenant,
        job,
        startBy: performance.now() + LONGEST_WAIT_MS,
        settle: (answer) => {
          if (!answer?.run.isLate) return resolve(answer?.run);
          this.#costly.set(tenant, true);
          for (const each of [waiting, ...this.#quick.takeBack(tenant)]) this.#addSlow(each);
        },
      };
      if (this.#costly.has(tenant)) this.#addSlow(waiting);
      else this.#quick.add(waiting);
    });
  }

  /** For a caller that is waiting. */
  async runOrRefuse(tenant: string, job: Job): Promise<Run> {
    const run = await this.run(tenant, job);
    if (run) return run;
    const message = 'The script did not get its turn, behind others that run for long. Try again shortly.';
    throw new Refusal('unavailable', 'unavailable', message);
  }

  #addSlow(waiting: Waiting): void {
    const { tenant } = waiting;
    const settle = (answer: Answer | undefined): void => {
      if (answer && answer.ms > QUICK_MS / 2) this.#costly.set(tenant, true);
      else if (answer && !this.#slow.holds(tenant)) this.#costly.delete(tenant);
      if (!answer?.run.isLate || !('error' in answer.run)) return waiting.settle(answer);
      waiting.settle({ ...answer, run: failed(TOO_SLOW, answer.run.error.line) });
    };
    this.#slow.add({ ...waiting, settle });
  }
}
