import { Injectable } from '@nestjs/common';
import type { JobKind, JobStatus } from '#contracts';
import { KafkaUnavailableError } from '#kafka';
import { constraintOf, Database, isDatabaseAway } from '#postgres';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { clock, pause, Refusal, SECOND } from '#values';
import { Inbox } from '../../intake/inbox.js';
import { Ownership } from '../../intake/ownership.js';
import { Scheduler } from '../../scheduling/scheduler.js';
import { homeOf, type JobRow, type JobSteps } from './job.js';

const WAIT_MS = 200;
const REST_AFTER_FAILURE_MS = 2 * SECOND;
/** An outage does not count. */
export const MOST_FAILURES = 3;
const LONG_STEPS_AT_ONCE = 8;

type Listed = Pick<JobRow, 'id' | 'tenant' | 'subscription_id'>;

interface Running extends Listed {
  steps?: JobSteps;
  readyAt: number;
  failures: number;
}

/** A subscription's jobs are done in the order that they were asked for, and so are a tenant's erasures. Redrives wait for none. */
const NEXT_JOBS = `
  SELECT DISTINCT ON (tenant, subscription_id, is_paced, own) id, tenant, subscription_id
  FROM delivery.jobs, LATERAL (SELECT CASE WHEN kind = 'redrive' THEN id END AS own) line
  WHERE finished_at IS NULL AND NOT (is_paced AND kind = 'erase') AND id <> ALL ($1) ORDER BY tenant, subscription_id, is_paced, own, id`;

/** Only a replay's choice cannot name a person. */
const FINISH = `
  WITH released AS (DELETE FROM delivery.holds WHERE subscription_id = $5 AND job = $1)
  UPDATE delivery.jobs SET finished_at = $2, status = $3, error = $4, choice = CASE WHEN kind = 'replay' THEN choice END
  WHERE id = $1 AND finished_at IS NULL`;

const NOTE_WAIT = 'UPDATE delivery.jobs SET error = $2 WHERE id = $1 AND finished_at IS NULL';

export function isOutage(error: unknown): boolean {
  const isRefused = error instanceof Refusal && error.kind === 'unavailable';
  return isRefused || error instanceof KafkaUnavailableError || isDatabaseAway(error);
}

/** Works through the jobs that fall to this process, a step for each tenant in turn. It takes at most half the time. */
@Injectable()
export class JobRunner {
  readonly chore: Chore;
  readonly #kinds = new Map<JobKind, (job: JobRow<never>) => JobSteps>();
  /** By tenant. A step may wait for its tenant's share of time, and the others do not wait with it. */
  readonly #stepping = new Map<string, Promise<void>>();
  /** Failed jobs whose rows do not even take that news. No other job waits behind them. */
  readonly #unwritable = new Set<string>();
  #running = new Map<string, Running>();

  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler,
    private readonly log: Log,
    chores: Chores,
    inbox: Inbox,
    settings: Settings,
  ) {
    this.chore = chores.add('Doing jobs', settings.sweepInterval, (stopping) => this.#round(stopping));
    inbox.on('replay', () => this.chore.wake());
    ownership.on('gained', () => this.chore.wake());
  }

  handle<Choice>(kind: JobKind, work: (job: JobRow<Choice>) => JobSteps): void {
    this.#kinds.set(kind, work);
  }

  async #round(stopping: AbortSignal): Promise<void> {
    const listed = this.ownership.holdsAny
      ? await this.database.rows<Listed>(NEXT_JOBS, [[...this.#unwritable]])
      : [];
    const ours = listed.filter((job) => this.ownership.owns(homeOf(job)));
    this.#running = new Map(
      ours.map((job) => [job.id, this.#running.get(job.id) ?? { ...job, readyAt: 0, failures: 0 }]),
    );
    if (ours.length === 0) return;

    const served = new Set<string>();
    for (const job of [...this.#running.values()].sort((a, b) => a.readyAt - b.readyAt)) {
      const [{ tenant }, startedAt] = [job, performance.now()];
      if (stopping.aborted || this.#stepping.size >= LONG_STEPS_AT_ONCE) break;
      if (served.has(tenant) || this.#stepping.has(tenant) || job.readyAt > startedAt) continue;
      served.add(tenant);
      const step = this.#step(job).then((restMs) => {
        job.readyAt = performance.now() + restMs;
        this.#stepping.delete(tenant);
      });
      this.#stepping.set(tenant, step);
      await Promise.race([step, pause(WAIT_MS, stopping)]);
      await pause(Math.min(performance.now() - startedAt, WAIT_MS), stopping);
    }
    if (served.size === 0) await pause(WAIT_MS / 2, stopping);
    this.chore.wake();
  }

  /** Gives how long the job is to rest, and never rejects. */
  async #step(running: Running): Promise<number> {
    const { id, tenant } = running;
    try {
      if (!running.steps) {
        const [job] = await this.database.rows<JobRow<never>>('SELECT * FROM delivery.jobs WHERE id = $1', [
          id,
        ]);
        if (!job || job.finished_at) return WAIT_MS;
        running.steps = this.#kinds.get(job.kind)!(job);
      }
      const { done, value } = await running.steps.next();
      if (done && value !== 'handed_on') await this.#finish(running, value ?? 'completed');
      return value === 'waiting' ? WAIT_MS : 0;
    } catch (err) {
      running.steps = undefined;
      if (isOutage(err)) {
        if (!isDatabaseAway(err))
          await this.database.change(NOTE_WAIT, [id, (err as Error).message]).catch(() => undefined);
        return SECOND;
      }
      this.log.warn({ err, job: id, tenant }, 'A job met an error');
      if (++running.failures < MOST_FAILURES) return REST_AFTER_FAILURE_MS;
      await this.fail(running, err);
      return REST_AFTER_FAILURE_MS;
    }
  }

  /** Ends a job that keeps meeting this error. */
  async fail(job: Omit<Listed, 'tenant'>, error: unknown): Promise<void> {
    const met = constraintOf(error)
      ? `The database's constraint "${constraintOf(error)}" stopped it`
      : 'It met an error';
    const cause = `${met} ${MOST_FAILURES} times, before its end. The operator's log has the cause, under ${job.id}. Start it again once that is mended.`;
    await this.#finish(job, 'failed', cause).catch(
      (again: unknown) => isOutage(again) || this.#unwritable.add(job.id),
    );
  }

  async #finish(
    { id, subscription_id: subscription }: Omit<Listed, 'tenant'>,
    status: JobStatus,
    error?: string,
  ): Promise<void> {
    await this.database.change(FINISH, [id, clock.date(), status, error, subscription]);
    if (subscription !== null) this.scheduler.dueAt(subscription, 0, clock.now());
  }
}
