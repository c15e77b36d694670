import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { unavailable } from '#values';
import type { Verdict } from './compiling.js';

export interface CheckRequest {
  schema: string;
  json: string;
  limitMs: number;
}

const IDLE_MS = 30_000;
const HEAP_MB = 256;

/**
 * Runs the checks that proved too slow for the main thread, one at a time. A tenant's work of one kind goes in
 * order, so no tenant has more than a few waiting here. The thread exists only while it is needed.
 */
export class CheckThread {
  #worker?: Worker;
  #last: Promise<unknown> = Promise.resolve();
  #idle?: NodeJS.Timeout;

  check(request: CheckRequest): Promise<Verdict> {
    const verdict = this.#last.then(() => this.#ask(request));
    this.#last = verdict.catch(() => undefined);
    return verdict;
  }

  async #ask(request: CheckRequest): Promise<Verdict> {
    clearTimeout(this.#idle);
    const worker = (this.#worker ??= new Worker(new URL('check-worker.js', import.meta.url), {
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
    }));
    try {
      worker.postMessage(request);
      const [verdict] = (await once(worker, 'message')) as [Verdict];
      worker.unref();
      this.#idle = setTimeout(() => this.#end(), IDLE_MS).unref();
      return verdict;
    } catch (error) {
      this.#end();
      if ((error as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY') return 'too costly';
      throw Object.assign(unavailable('The thread that checks schemas'), { cause: error });
    }
  }

  #end(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}
