import { Injectable } from '@nestjs/common';
import type { ReplayScope } from '#contracts';
import { Directory, type Subscription } from '#directory';
import { matching } from '#events';
import { Shares } from '#fairness';
import { Database } from '#postgres';
import { Sandbox } from '#transforms';
import { clock, firstIdAt, type Steps } from '#values';
import { idSuffix } from '../../delivery-ids.js';
import { eventOf, type EventRow } from '../../event-rows.js';
import { DATA } from '../../log-tables.js';
import type { Candidate, Ending } from '../../queue/requeue.js';
import { laneOf } from '../../queue/sql.js';
import { JobRunner } from './job-runner.js';
import type { JobRow, JobSteps } from './job.js';
import { SendingAgain, type JobPage } from './sending-again.js';

export type Replay = JobRow<{ only: ReplayScope; since: string; until: string; isUpToNow?: boolean }>;

const PAGE_EVENTS = 500;
const PAGE_BYTES = 4 * 1024 * 1024;
const COUNTED_AT_ONCE = 20_000;
const IN_PERIOD = 'tenant = $1 AND ref > $2 AND ref < $3';
/** A paced replay waits while this many of the subscription's deliveries are due. */
const MOST_DUE = 2000;

const BACKED_UP = `
  SELECT FROM delivery.queue WHERE lane = ${laneOf('$1')} AND due_at <= $2 ORDER BY due_at, seq OFFSET ${MOST_DUE} LIMIT 1`;
const COUNT = `
  SELECT count(*)::int, max(ref) AS last FROM (SELECT ref FROM delivery.event_log WHERE ${IN_PERIOD} ORDER BY ref LIMIT ${COUNTED_AT_ONCE}) e`;

const NEWEST = `
  SELECT ref FROM delivery.event_log WHERE tenant = $1 AND ref >= $2 AND received_at <= $3 ORDER BY ref DESC LIMIT 1`;

/** What each scope queues again, and whether it makes deliveries that never were. */
const SCOPES: Record<ReplayScope, { endings: Ending[]; seeksMissing?: true }> = {
  dead: { endings: ['given_up'] },
  given_up: { endings: ['given_up'] },
  cancelled: { endings: ['cancelled'] },
  missing: { endings: [], seeksMissing: true },
  all: { endings: ['succeeded', 'given_up'], seeksMissing: true },
};

/** Sends a period's events again. */
@Injectable()
export class Replays {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly sandbox: Sandbox,
    private readonly shares: Shares,
    private readonly again: SendingAgain,
    runner: JobRunner,
  ) {
    runner.handle('replay', (job: Replay) => this.#replay(job));
  }

  async *#replay(job: Replay): JobSteps {
    const { only, since } = job.choice;
    const [start, end] = [firstIdAt(Date.parse(since)), await this.#endOf(job)];
    if (job.total === null)
      await this.again.begin(job, {
        after_ref: start,
        total: yield* this.#count(job.tenant, start, end),
        deliveries: 0,
      });

    for (; ; yield) {
      const subscription = await this.again.subscriptionOf(job);
      if (!subscription) return 'cancelled';
      if (job.is_paced && (await this.database.rows(BACKED_UP, [subscription.id, clock.date()])).length > 0) {
        yield 'waiting';
        continue;
      }
      const page =
        only === 'dead' || only === 'given_up'
          ? await this.again.owedPage(job, subscription, end, false)
          : await this.#pageOfEvents(job, subscription, end);
      if (!page) break;
      await this.again.store(job, page);
    }
    await this.database.change(
      'UPDATE delivery.jobs SET total = greatest(total, scanned), scanned = greatest(total, scanned) WHERE id = $1',
      [job.id],
    );
  }

  /** Up to now is all that the log had, even if a router's clock was ahead. */
  async #endOf({ tenant, created_at: askedAt, choice }: Replay): Promise<string> {
    const end = firstIdAt(Date.parse(choice.until) + 1);
    const [newest] = choice.isUpToNow
      ? await this.database.rows<{ ref: string }>(NEWEST, [tenant, end, askedAt])
      : [];
    return newest ? `${newest.ref}~` : end;
  }

  async *#count(tenant: string, start: string, end: string): AsyncGenerator<void, number> {
    for (let total = 0, after = start; ; yield) {
      const [page] = await this.database.rows<{ count: number; last: string }>(COUNT, [tenant, after, end]);
      total += page!.count;
      if (page!.count < COUNTED_AT_ONCE) return total;
      after = page!.last;
    }
  }

  async #pageOfEvents(job: Replay, subscription: Subscription, end: string): Promise<JobPage | undefined> {
    const { endings, seeksMissing } = SCOPES[job.choice.only];
    // Only a filter needs the payloads, and then a page ends early if they are large.
    const data = seeksMissing && subscription.filter ? DATA : `''::bytea`;
    const events = await this.database.rows<EventRow>(
      `SELECT * FROM (
         SELECT *, sum(length(data)) OVER (ORDER BY ref) - length(data) AS before FROM (
           SELECT tenant, id, ref, type, key, module, subject, data_version, child, ${data} AS data FROM delivery.event_log
           WHERE ${IN_PERIOD} AND NOT is_test AND octet_length(data) > 0 ORDER BY ref LIMIT ${PAGE_EVENTS}
         ) page
       ) sized WHERE before < ${PAGE_BYTES} ORDER BY ref`,
      [job.tenant, job.after_ref, end],
    );
    if (events.length === 0) return undefined;
    const candidates = await this.shares.run(
      job.tenant,
      'replaying',
      this.#candidates(job, subscription, events),
    );
    return { subscription, candidates, endings, to: events.at(-1)!.ref, scanned: events.length };
  }

  *#candidates(job: Replay, subscription: Subscription, events: EventRow[]): Steps<Candidate[]> {
    const alone = [subscription];
    const candidates: Candidate[] = [];
    for (const row of events) {
      const candidate: Candidate = { id: row.ref + idSuffix(subscription.number) };
      candidates.push(candidate);
      if (!SCOPES[job.choice.only].seeksMissing) continue;
      try {
        const event = eventOf(row.tenant, row.id, row, row.data);
        candidate.isOwed =
          (yield* matching(alone, event, { snapshot: this.directory.snapshot, sandbox: this.sandbox }))
            .length > 0;
      } catch (error) {
        this.again.noteFault(job, candidate.id, error);
      }
    }
    return candidates;
  }
}
