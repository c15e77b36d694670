import { getHeapStatistics } from 'node:v8';
import { once } from 'node:events';
import { parentPort, Worker } from 'node:worker_threads';
import { SECOND } from './durations.js';
import { Refusal, unavailable } from './refusals.js';

const IDLE_MS = 30 * SECOND;
const HEAP_MB = 384;
/** A heap is given back only when its thread ends. */
const KEPT_HEAP_MB = 128;

type Answer<Result> = { result: Result } | { refusal: Pick<Refusal, 'kind' | 'code' | 'message' | 'errors'> };

/** Does work that cannot be divided, one piece at a time, where it holds nobody up. It exists only while it is needed. */
export class Thread<Request, Result> {
  #worker?: Worker;
  #last: Promise<unknown> = Promise.resolve();
  #idle?: NodeJS.Timeout;

  /** `file` calls `answerWith`. */
  constructor(
    private readonly file: URL,
    private readonly limitMs: number,
  ) {}

  ask(request: Request): Promise<Result | 'too costly'> {
    const result = this.#last.then(() => this.#ask(request));
    this.#last = result.catch(() => undefined);
    return result;
  }

  async #ask(request: Request): Promise<Result | 'too costly'> {
    clearTimeout(this.#idle);
    const worker = (this.#worker ??= new Worker(this.file, {
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
    }));
    const signal = AbortSignal.timeout(this.limitMs);
    let answer: Answer<Result> & { heapMb: number };
    try {
      worker.ref();
      worker.postMessage(request);
      [answer] = (await once(worker, 'message', { signal })) as [typeof answer];
    } catch (error) {
      this.#end();
      if (signal.aborted || (error as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY')
        return 'too costly';
      throw Object.assign(unavailable('A worker thread'), { cause: error });
    }
    worker.unref();
    this.#idle = setTimeout(() => this.#end(), answer.heapMb > KEPT_HEAP_MB ? 0 : IDLE_MS).unref();
    if ('result' in answer) return answer.result;
    const { kind, code, message, errors } = answer.refusal;
    throw new Refusal(kind, code, message, errors);
  }

  #end(): void {
    void this.#worker?.on('error', () => undefined).terminate();
    this.#worker = undefined;
  }
}

/** The other end of a `Thread`. A refusal is passed back, and any other error ends the thread. */
export function answerWith<Request, Result>(work: (request: Request) => Result | Promise<Result>): void {
  const answer = async (request: Request): Promise<Answer<Result>> => {
    try {
      return { result: await work(request) };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { refusal: { ...error, message: error.message } };
    }
  };
  parentPort!.on(
    'message',
    (request: Request) =>
      void answer(request).then((each) =>
        parentPort!.postMessage({ ...each, heapMb: getHeapStatistics().total_heap_size / 2 ** 20 }),
      ),
  );
}
