import type { Log } from './logging.js';

/** Logs a run of failures once, and its end, and spaces out the tries in between. */
export class Trouble {
  private failures = 0;

  constructor(
    private readonly log: Log,
    private readonly what: string,
    private readonly longestWaitMs = 1000,
    /** One failure is routine where a leader may have moved or an idle connection been closed. */
    private readonly quietFailures = 1,
  ) {}

  /** Returns how long to wait before the next try. */
  failed(err: unknown): number {
    if (this.failures++ === this.quietFailures) this.log.warn({ err }, `${this.what} failed; trying again`);
    return Math.min(25 * 2 ** this.failures, this.longestWaitMs);
  }

  over(): void {
    if (this.failures > this.quietFailures) this.log.info(`${this.what} works again`);
    this.failures = 0;
  }
}
