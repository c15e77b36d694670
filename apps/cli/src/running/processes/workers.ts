import cluster from 'node:cluster';
import type { Log } from '#telemetry';
import { coalesced, pause, SetupError } from '#values';
import type { Lifetime } from '../lifetime.js';
import type { Probes } from '../probes.js';
import { MergedMetrics } from './merged-metrics.js';
import type { Placement } from './messages.js';
import { WorkerHandle } from './worker-handle.js';

/** A replacement that ends before it is ready is followed by another, ever later. */
const REST_MS = { first: 250, longest: 30_000 };

/**
 * The processes that run the services. Each is a replica like any other, but they share the public ports, and this
 * one answers the probes for all. One that ends is replaced, unless it gives up during the first start.
 */
export class Workers implements Probes {
  readonly #running = new Set<WorkerHandle>();
  readonly #metrics = new MergedMetrics<WorkerHandle>();
  #hasStarted = false;

  constructor(
    private readonly lifetime: Lifetime,
    private readonly log: Log,
  ) {
    // JSON would lose the settings that are unset, and the metrics that are not finite.
    cluster.setupPrimary({ serialization: 'advanced' });
  }

  /** The first starts alone: it migrates, and what is wrong with the set-up is said once. */
  async start(count: number, place: () => Promise<Placement>): Promise<void> {
    await this.#add(place);
    await Promise.all(Array.from({ length: count - 1 }, () => this.#add(place)));
    this.#hasStarted = true;
  }

  signal(signal: NodeJS.Signals): void {
    for (const worker of this.#running) worker.signal(signal);
  }

  async exited(): Promise<void> {
    await Promise.all([...this.#running].map(({ exited }) => exited));
  }

  /** One that is being replaced gets no requests, so it does not count. */
  async whyNotReady(): Promise<string | undefined> {
    if (this.lifetime.signal.aborted) return 'The process is stopping.';
    const serving = [...this.#running].filter(({ hasBeenReady }) => hasBeenReady);
    if (!this.#hasStarted || serving.length === 0) return 'The process is starting.';
    const reasons = await Promise.all(
      serving.map((worker) => worker.ask('whyNotReady', () => `Process ${worker.pid} does not answer.`)),
    );
    return reasons.find((reason) => reason !== undefined);
  }

  /** One scrape at a time, so that an older count never follows a newer. */
  readonly metrics = coalesced(async () => {
    const asking = [...this.#running].map(async (worker) => {
      const metrics = await worker.ask('metrics', () => this.#metrics.countsOf(worker));
      if (this.#running.has(worker)) this.#metrics.heard(worker, metrics);
    });
    await Promise.all(asking);
    return this.#metrics.text();
  });

  /** Resolves once it is ready, or one that replaces it. */
  #add(place: () => Promise<Placement>): Promise<void> {
    return new Promise((resolve) => void this.#keepOne(place, resolve).catch(this.lifetime.fail));
  }

  async #keepOne(place: () => Promise<Placement>, onReady: () => void): Promise<void> {
    const ending = this.lifetime.signal;
    for (let restMs = 0; ; await pause(restMs, ending)) {
      try {
        restMs = (await this.#runOne(await place(), onReady)) ? 0 : Math.max(REST_MS.first, 2 * restMs);
      } catch (err) {
        if (!this.#hasStarted || ending.aborted) throw err;
        this.log.warn({ err }, 'A process could not be started; trying again');
        restMs = REST_MS.longest;
      }
      restMs = Math.min(restMs, REST_MS.longest);
    }
  }

  /** Tells whether it had been ready when it ended. */
  async #runOne(placement: Placement, onReady: () => void): Promise<boolean> {
    this.lifetime.signal.throwIfAborted();
    const worker = new WorkerHandle(placement);
    this.#running.add(worker);
    void worker.ready.then(onReady);
    const [code, signal] = await worker.exited.finally(() => {
      this.#running.delete(worker);
      this.#metrics.ended(worker);
    });
    this.lifetime.signal.throwIfAborted();
    if (code && !this.#hasStarted)
      throw new SetupError(`Process ${worker.pid} ended with code ${code}. See its output above.`);
    this.log.warn({ worker: worker.pid, code, signal }, 'A process has ended; starting another');
    return worker.hasBeenReady;
  }
}
