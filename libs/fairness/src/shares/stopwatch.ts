/** Shorter spans are taken at their word, which spares a system call. */
const CHECKED_FROM_MS = 0.5;
/** A span may be charged this much too much, if the machine has run something else during it. */
const SAMPLED_EVERY_MS = 2;

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Times work on this thread. While the machine runs something else, the clock goes on, and that is nobody's cost. */
export class Stopwatch {
  #sampledAt = -Infinity;
  #processorMs = 0;

  now(): number {
    return performance.now();
  }

  start(): number {
    const now = this.now();
    if (now - this.#sampledAt > SAMPLED_EVERY_MS) {
      this.#sampledAt = now;
      this.#processorMs = processorMs();
    }
    return now;
  }

  /** The cost of a span that began with the last `start`. */
  costOf(ms: number): number {
    return ms < CHECKED_FROM_MS ? ms : Math.min(ms, processorMs() - this.#processorMs);
  }
}
