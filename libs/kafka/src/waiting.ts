import { isTransient, KafkaUnavailableError } from './errors.js';

/** How long a caller is kept waiting while Kafka is away. */
export const PATIENCE_MS = 5000;

/** Resolves after the time, or as soon as the signal aborts or `sooner` settles. */
export function pause(ms: number, signal?: AbortSignal, sooner?: Promise<unknown>): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', finish);
      resolve();
    };
    const timer = setTimeout(finish, ms);
    signal?.addEventListener('abort', finish);
    sooner?.then(finish, finish);
  });
}

/** Tries again after transient errors, and fails at the deadline, on the monotonic clock, even if a try is still under way. */
export function persist<T>(deadline: number, signal: AbortSignal, attempt: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    let failure: Error | undefined;
    const giveUp = (): void =>
      reject(
        failure instanceof KafkaUnavailableError
          ? failure
          : new KafkaUnavailableError('Kafka did not answer in time.', { cause: failure }),
      );
    const timer = setTimeout(giveUp, deadline - performance.now());
    const keepTrying = async (): Promise<void> => {
      while (performance.now() < deadline && !signal.aborted) {
        try {
          return resolve(await attempt());
        } catch (error) {
          failure = error as Error;
          if (!isTransient(error)) return reject(failure);
          await pause(100, signal);
        }
      }
      giveUp();
    };
    void keepTrying().finally(() => clearTimeout(timer));
  });
}
