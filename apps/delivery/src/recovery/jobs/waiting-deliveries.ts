import { Injectable } from '@nestjs/common';
import type { WaitingChoice } from '#contracts';
import { matchesType } from '#filter';
import { Database } from '#postgres';
import { clock } from '#values';
import { Ownership } from '../../intake/ownership.js';
import { eventWithId } from '../../log-tables.js';
import { cancel, DELIVERIES_AT_ONCE } from '../../queue/cancel.js';
import { retryPage } from '../../queue/retry-all.js';
import { BY_SUBSCRIPTION, laneOf } from '../../queue/sql.js';
import { Scheduler } from '../../scheduling/scheduler.js';
import { Outbox } from '../outbox.js';
import { JobRunner } from './job-runner.js';
import type { JobRow, JobSteps } from './job.js';

/** Most of a backlog only waits behind its key, and reading it takes no lock. */
const READ_AT_ONCE = 1000;

interface Queued {
  id: string;
  is_chosen: boolean;
  type: string | null;
  key: string | null;
}

const OF_SUBSCRIPTION = `lane = ${laneOf('$1')} AND ${BY_SUBSCRIPTION}`;

const NEWEST = `
  SELECT d.id, created_at < $3 AND queued_at <= $4 AS is_chosen, e.type, e.key
  FROM (SELECT * FROM delivery.queue WHERE ${OF_SUBSCRIPTION} AND id < $2 ORDER BY id DESC LIMIT ${DELIVERIES_AT_ONCE}) d
    LEFT JOIN LATERAL (SELECT * FROM (${eventWithId('type, key', 'd.tenant', 'd.event_id')}) e WHERE $5) e ON true
  ORDER BY d.id DESC`;

const OLDEST = `
  SELECT id, due_at > $3 AS is_chosen, queued_at < $4 AS is_aged FROM delivery.queue WHERE ${OF_SUBSCRIPTION} AND id > $2 ORDER BY id LIMIT ${READ_AT_ONCE}`;

/** The jobs that act on all of a subscription's waiting deliveries. */
@Injectable()
export class WaitingDeliveries {
  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler,
    private readonly outbox: Outbox,
    runner: JobRunner,
  ) {
    runner.handle<WaitingChoice>('cancel', (job) => this.#cancel(job));
    runner.handle('retry', (job) => this.#retry(job));
  }

  /** One that is being sent is waited for: if it fails, it would block its key again. */
  async *#cancel(job: JobRow<WaitingChoice>): JobSteps {
    while (yield* this.#cancelFree(job)) yield 'waiting';
  }

  /** Newest first, so that no key is freed while others of it are still to be cancelled. Tells whether any is left. */
  async *#cancelFree(job: JobRow<WaitingChoice>): AsyncGenerator<void, boolean> {
    const { tenant, created_at: askedAt } = job;
    const subscription = job.subscription_id!;
    const { before = 'infinity', eventType, key } = job.choice;
    const isChosen = (row: Queued): boolean =>
      row.is_chosen &&
      (key === undefined || row.key === key) &&
      (eventType === undefined || matchesType(eventType, row.type ?? ''));
    let isAnyLeft = false;
    for (let below = '~'; ; yield) {
      const values = [subscription, below, before, askedAt, (eventType ?? key) !== undefined];
      const page = await this.database.rows<Queued>(NEWEST, values);
      const ids = page.filter(isChosen).map(({ id }) => id);
      const isLast = page.length < DELIVERIES_AT_ONCE;
      if (ids.length > 0) {
        // Or the oldest would go on being sent until the job reached them.
        if (!isLast) this.scheduler.pause(subscription, clock.now());
        const place = this.ownership.placeOf(subscription);
        if ((await cancel(this.database, { place, tenant, ids }, job.id)).isAnyLeft) isAnyLeft = true;
        this.outbox.wake();
        this.scheduler.dueAt(subscription, 0, clock.now());
      }
      if (isLast) return isAnyLeft;
      below = page.at(-1)!.id;
    }
  }

  async *#retry(job: JobRow): JobSteps {
    yield* this.bringForward(job, new Date(0));
  }

  /**
   * Oldest first. Only the first of each key has a due time, and the others follow it. Those that were queued before
   * `agedBefore` begin their age anew. Gives how many wait.
   */
  async *bringForward(job: JobRow, agedBefore: Date): AsyncGenerator<void, number> {
    const subscription = job.subscription_id!;
    const place = this.ownership.placeOf(subscription);
    for (let after = '', count = 0; ; yield) {
      type Row = Queued & { is_aged: boolean };
      const page = await this.database.rows<Row>(OLDEST, [subscription, after, clock.date(), agedBefore]);
      const [failed, aged] = (['is_chosen', 'is_aged'] as const).map((flag) =>
        page.filter((row) => row[flag]).map(({ id }) => id),
      ) as [string[], string[]];
      if (failed.length + aged.length > 0 || after === '')
        await this.database.call(retryPage, [place, job.id, failed, aged, clock.date()]);
      if (after === '') this.scheduler.changed(subscription);
      else if (failed.length > 0) this.scheduler.dueAt(subscription, 0, clock.now());
      count += page.length;
      if (page.length < READ_AT_ONCE) return count;
      after = page.at(-1)!.id;
    }
  }
}
