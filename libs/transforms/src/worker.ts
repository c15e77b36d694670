import { parentPort, workerData } from 'node:worker_threads';
import { Engine } from './engine.js';
import type { Answer, LaneData } from './lane.js';
import type { Job } from './types.js';

/** After this long, the jobs that are left go back, so that other tenants' get their turn. */
const BATCH_MS = 10;

// QuickJS learns its time zone from this, and a thread cannot have a TZ of its own.
Date.prototype.getTimezoneOffset = (): number => 0;

const { limitMs, progress } = workerData as LaneData;
const engine = new Engine();

async function runAll(jobs: Job[]): Promise<void> {
  const answers: Answer[] = [];
  const batchStartedAt = performance.now();
  for (const [index, job] of jobs.entries()) {
    let startedAt = 0;
    const run = await engine.run(job, limitMs, () => {
      startedAt = performance.now();
      Atomics.store(progress, 0, index + 1);
    });
    Atomics.store(progress, 0, 0);
    answers.push({ run, ms: performance.now() - startedAt });
    if (performance.now() - batchStartedAt > BATCH_MS) break;
  }
  parentPort!.postMessage(answers);
}

parentPort!.on('message', (jobs: Job[]) => void runAll(jobs));
