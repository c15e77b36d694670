import { setTimeout as sleep } from 'node:timers/promises';

/** Runs the check until it stops throwing, and returns its value. After the timeout, its last error stands. */
export async function eventually<T>(check: () => T | Promise<T>, { timeout = 30_000 } = {}): Promise<T> {
  const deadline = Date.now() + timeout;
  for (let wait = 20; ; wait = Math.min(wait * 1.5, 200)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(wait);
  }
}
