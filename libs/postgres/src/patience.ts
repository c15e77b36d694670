import { required, type Settings } from '#settings';
import type { Log } from '#telemetry';
import { pause } from '#values';
import { DatabaseAwayError, databaseProblem, isDatabaseAway } from './errors.js';

const RETRY_MS = 1000;
const REMINDER_MS = 10_000;

/**
 * Repeats work that is safe to repeat while PostgreSQL is away or a lock is held, saying why. It gives up
 * after so many times HOOKYARD_DATABASE_TIMEOUT.
 */
export async function patiently<Result>(
  settings: Settings,
  log: Log,
  work: () => Promise<Result>,
  timeouts = 8,
): Promise<Result> {
  const patienceMs = timeouts * settings.databaseTimeout;
  for (let since: number | undefined, saidAt = -Infinity; ; await pause(RETRY_MS)) {
    try {
      return await work();
    } catch (error) {
      if (!isDatabaseAway(error)) throw error;
      const { message } = databaseProblem(required(settings, 'databaseUrl'), error);
      const now = performance.now();
      since ??= now;
      if (now - since >= patienceMs)
        throw new DatabaseAwayError(`${message} Gave up after ${patienceMs / 1000} s.`);
      if (now - saidAt < REMINDER_MS) continue;
      saidAt = now;
      log.warn(`${message} Trying again.`);
    }
  }
}
