import { once } from 'node:events';
import type { Log } from '#telemetry';
import { pause } from '#values';

/** Longer than the longest request, which a stopping delivery service waits for. */
const STEP_PATIENCE_MS = 80_000;

/** One run of a command: what it has started, and what ends it. */
export class Lifetime {
  readonly #ending = new AbortController();
  readonly #cleanups: (() => unknown)[] = [];
  #failure: { error: unknown } | undefined;

  private constructor(private readonly log: Log) {}

  /**
   * Runs `work` until it returns, fails or a signal comes, then undoes what was started, last first.
   * A second signal changes nothing, since npm passes Ctrl-C on to a process that already got it.
   */
  static async run(log: Log, work: (lifetime: Lifetime) => Promise<void>): Promise<never> {
    const lifetime = new Lifetime(log);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => lifetime.#ending.abort());
    process.on('uncaughtException', lifetime.fail);
    // The reader of our output may go first, as in `npm start | tee` on Ctrl-C.
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

    await Promise.race([work(lifetime).catch(lifetime.fail), lifetime.ended]);
    lifetime.#ending.abort();
    await lifetime.#cleanUp();
    if (lifetime.#failure) throw lifetime.#failure.error;
    process.exit(0);
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  get ended(): Promise<unknown> {
    return this.signal.aborted ? Promise.resolve() : once(this.signal, 'abort');
  }

  /** Ends the run with this error. What breaks once it is ending is only a consequence. */
  readonly fail = (error: unknown): void => {
    if (this.signal.aborted) return this.log.debug({ err: error }, 'An error while stopping');
    this.#failure = { error };
    this.#ending.abort();
  };

  defer(cleanup: () => unknown): void {
    this.#cleanups.push(cleanup);
  }

  /** Stops the thing at the end, even if the end comes while it is starting. So its start must heed the signal. */
  own<Thing extends { stop(): Promise<void> }>(starting: Promise<Thing>): Promise<Thing> {
    this.defer(async () => (await starting.catch(() => undefined))?.stop());
    return starting;
  }

  async #cleanUp(): Promise<void> {
    for (let cleanup; (cleanup = this.#cleanups.pop());) {
      try {
        await Promise.race([cleanup(), pause(STEP_PATIENCE_MS)]);
      } catch (err) {
        this.log.warn({ err }, 'Something did not stop cleanly');
      }
    }
  }
}
