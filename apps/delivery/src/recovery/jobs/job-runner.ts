import { Injectable } from '@nestjs/common';
import { SECOND } from '#durations';
import { Log } from '#logging';
import { Chore, pause } from '#loops';
import { Database, isDatabaseAway } from '#postgres';
import type { JobKind } from '#rpc';
import { Settings } from '#settings';
import { Inbox } from '../../intake/inbox.js';
import { Ownership } from '../../intake/ownership.js';
import { homeOf, type JobRow, type JobSteps } from './job.js';

const WAIT_MS = 200;
const REST_AFTER_FAILURE_MS = 5 * SECOND;

type Listed = Pick<JobRow, 'id' | 'tenant' | 'subscription_id'>;

interface Running {
  tenant: string;
  steps?: JobSteps;
  readyAt: number;
}

/** A subscription's jobs are done in the order that they were asked for, and so are a tenant's erasures. */
const NEXT_JOBS = `
  SELECT DISTINCT ON (tenant, subscription_id) id, tenant, subscription_id FROM delivery.jobs
  WHERE finished_at IS NULL ORDER BY tenant, subscription_id, id`;

/** Works through the jobs that fall to this process, a step for each tenant in turn. It takes at most half the time. */
@Injectable()
export class JobRunner {
  readonly chore: Chore;
  readonly #kinds = new Map<JobKind, (job: JobRow<never>) => JobSteps>();
  #running = new Map<string, Running>();

  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly log: Log,
    inbox: Inbox,
    settings: Settings,
  ) {
    this.chore = new Chore('Doing jobs', settings.sweepInterval, log, (stopping) => this.#round(stopping));
    inbox.on('replay', () => this.chore.wake());
    ownership.on('gained', () => this.chore.wake());
  }

  handle<Choice>(kind: JobKind, work: (job: JobRow<Choice>) => JobSteps): void {
    this.#kinds.set(kind, work);
  }

  async #round(stopping: AbortSignal): Promise<void> {
    const listed = this.ownership.holdsAny ? await this.database.rows<Listed>(NEXT_JOBS) : [];
    const ours = listed.filter((job) => this.ownership.owns(homeOf(job)));
    this.#running = new Map(
      ours.map(({ id, tenant }) => [id, this.#running.get(id) ?? { tenant, readyAt: 0 }]),
    );
    if (ours.length === 0) return;
    const served = new Set<string>();
    for (const [id, job] of [...this.#running].sort(([, a], [, b]) => a.readyAt - b.readyAt)) {
      const startedAt = performance.now();
      if (served.has(job.tenant) || job.readyAt > startedAt || stopping.aborted) continue;
      served.add(job.tenant);
      const restMs = await this.#step(id, job);
      job.readyAt = performance.now() + restMs;
      await pause(Math.min(performance.now() - startedAt, WAIT_MS), stopping);
    }
    if (served.size === 0) await pause(WAIT_MS / 2, stopping);
    this.chore.wake();
  }

  /** Gives how long the job is to rest. */
  async #step(id: string, running: Running): Promise<number> {
    try {
      if (!running.steps) {
        const [job] = await this.database.rows<JobRow<never>>('SELECT * FROM delivery.jobs WHERE id = $1', [
          id,
        ]);
        const work = job && !job.finished_at && this.#kinds.get(job.kind);
        if (!work) return REST_AFTER_FAILURE_MS;
        running.steps = work(job);
      }
      const { done, value } = await running.steps.next();
      const finish = 'UPDATE delivery.jobs SET finished_at = $2, choice = NULL WHERE id = $1';
      if (done) await this.database.change(finish, [id, new Date()]);
      return value === 'waiting' ? WAIT_MS : 0;
    } catch (err) {
      running.steps = undefined;
      if (isDatabaseAway(err)) throw err;
      this.log.warn({ err, job: id, tenant: running.tenant }, 'A job failed; it starts again shortly');
      return REST_AFTER_FAILURE_MS;
    }
  }
}
