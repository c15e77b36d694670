import { Problem, request } from './client.js';

const POLL_MS = 300;

export async function polled<Value>(
  read: () => Promise<Value>,
  isDone: (value: Value) => boolean,
): Promise<Value> {
  for (;;) {
    const value = await read();
    if (isDone(value)) return value;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

/** Starts a job and gives it once it is complete. `folder` is where its progress is read. */
export async function completedJob<Job extends { id: string; status: string; error?: string | null }>(
  path: string,
  folder: string,
  body?: object,
): Promise<Job> {
  const { id } = await request<Job>('POST', path, body);
  const job = await polled(
    () => request<Job>('GET', `${folder}/${id}`),
    ({ status }) => status !== 'running',
  );
  if (job.error) throw new Problem(500, 'job_failed', job.error);
  return job;
}
