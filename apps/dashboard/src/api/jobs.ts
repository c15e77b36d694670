import { Problem, request } from './client.js';

const POLL_MS = 300;

/** Starts a job and gives it once it is complete. `folder` is where its progress is read. */
export async function completedJob<Job extends { id: string; status: string; error?: string | null }>(
  path: string,
  folder: string,
  body?: object,
): Promise<Job> {
  let job = await request<Job>('POST', path, body);
  while (job.status === 'running') {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await request<Job>('GET', `${folder}/${job.id}`);
  }
  if (job.error) throw new Problem(500, 'job_failed', job.error);
  return job;
}
