import { Injectable } from '@nestjs/common';
import { Log } from '#telemetry';
import { pause } from '#values';

const RETRY_MS = 1000;

/** Background work that runs at an interval and whenever it is woken, never twice at once, and outlives its failures. */
export class Chore {
  readonly #stopping = new AbortController();
  #woken = new AbortController();
  #loop: Promise<void> | undefined;

  constructor(
    private readonly name: string,
    private readonly intervalMs: number,
    private readonly log: Log,
    private readonly work: (stopping: AbortSignal) => Promise<void>,
  ) {}

  start(): void {
    this.#loop ??= this.#run();
  }

  wake(): void {
    this.#woken.abort();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.wake();
    await this.#loop;
  }

  async #run(): Promise<void> {
    const stopping = this.#stopping.signal;
    let failing = false;
    while (!stopping.aborted) {
      this.#woken = new AbortController();
      try {
        await this.work(stopping);
        if (failing) this.log.info(`${this.name} works again`);
        failing = false;
        await pause(this.intervalMs, this.#woken.signal);
      } catch (err) {
        if (!failing && !stopping.aborted) this.log.warn({ err }, `${this.name} failed; trying again`);
        failing = true;
        await pause(RETRY_MS, stopping);
      }
    }
  }
}

/** A service's chores. They start and stop with it. */
@Injectable()
export class Chores {
  readonly #all: Chore[] = [];

  constructor(private readonly log: Log) {}

  add(name: string, intervalMs: number, work: (stopping: AbortSignal) => Promise<void>): Chore {
    this.#all.push(new Chore(name, intervalMs, this.log, work));
    return this.#all.at(-1)!;
  }

  onApplicationBootstrap(): void {
    for (const chore of this.#all) chore.start();
  }

  async beforeApplicationShutdown(): Promise<void> {
    await Promise.all(this.#all.map((chore) => chore.stop()));
  }
}
