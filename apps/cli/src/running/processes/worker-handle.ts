import cluster from 'node:cluster';
import type { Answers, Placement, ToPrimary, ToWorker } from './messages.js';

/** Longer than a worker waits for Kafka to say whether it is ready, and well within a scrape's usual 10 s. */
const PATIENCE_MS = 6000;

/** The primary's side of one worker, which runs the same command. */
export class WorkerHandle {
  hasBeenReady = false;
  /** Never settles if the worker ends before that. */
  readonly ready: Promise<void>;
  readonly exited: Promise<[code: number | null, signal: string | null]>;
  readonly #worker = cluster.fork();
  readonly #asked = new Map<number, (answer: unknown) => void>();
  #questions = 0;

  constructor(placement: Placement) {
    this.exited = new Promise((resolve, reject) => {
      this.#worker.on('exit', (code, signal) => resolve([code, signal]));
      // Also raised when cluster itself writes to one that has just died, and its exit then follows.
      this.#worker.on('error', (error) => this.pid === undefined && reject(error));
    });
    this.ready = new Promise((resolve) => {
      this.#worker.on('message', (message: ToPrimary) => {
        if (message.kind === 'started') this.#tell({ kind: 'placement', placement });
        else if (message.kind === 'answer') this.#asked.get(message.id)?.(message.answer);
        else {
          this.hasBeenReady = true;
          resolve();
        }
      });
    });
  }

  get pid(): number | undefined {
    return this.#worker.process.pid;
  }

  ask<Question extends keyof Answers>(
    question: Question,
    ifSilent: () => Answers[Question],
  ): Promise<Answers[Question]> {
    const id = ++this.#questions;
    return new Promise((resolve) => {
      const settle = (answer: unknown): void => {
        clearTimeout(timer);
        this.#asked.delete(id);
        resolve(answer as Answers[Question]);
      };
      const timer = setTimeout(() => settle(ifSilent()), PATIENCE_MS);
      this.#asked.set(id, settle);
      this.#tell({ kind: 'question', id, question }, () => settle(ifSilent()));
    });
  }

  signal(signal: NodeJS.Signals): void {
    this.#worker.process.kill(signal);
  }

  #tell(message: ToWorker, onFailure?: () => void): void {
    this.#worker.send(message, (error) => error && onFailure?.());
  }
}
