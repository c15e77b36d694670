import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { sortableFloor } from '#ids';
import { Log } from '#logging';
import { Chore, pause } from '#loops';
import { Database, isRowFault } from '#postgres';
import { matching } from '#routing';
import type { ReplayScope, ReplayView } from '#rpc';
import { isolating } from '#set-aside';
import { Settings } from '#settings';
import { Shares } from '#shares';
import type { Steps } from '#steps';
import { Inbox } from '../intake/inbox.js';
import { laneOf } from '../queue/sql.js';
import { Scheduler } from '../scheduling/scheduler.js';
import { Ownership } from '../intake/ownership.js';
import { eventOf, type EventRow } from '../queue/stored-events.js';
import { idSuffix, publicId, refOf } from '../delivery-ids.js';
import { SetAside } from '../intake/set-aside.js';
import { advanceReplay, type Candidate } from '../queue/requeue.js';

export interface ReplayRow {
  id: string;
  tenant: string;
  subscription_id: string;
  scope: ReplayScope;
  since: Date;
  until: Date;
  status: ReplayView['status'];
  after_ref: string;
  total: number | null;
  scanned: number;
  queued: number;
  created_at: Date;
  finished_at: Date | null;
}

const PAGE_EVENTS = 500;
const PAGE_BYTES = 4 * 1024 * 1024;
const IN_PERIOD = 'tenant = $1 AND ref > $2 AND ref < $3 AND NOT is_test AND octet_length(data) > 0';

/** A replay goes at its receiver's pace: it waits while this many of the subscription's deliveries are due. */
const MOST_DUE = 2000;
const BACKED_UP_CHECK_MS = 200;
const BACKED_UP = `
  SELECT s.id FROM unnest($1::text[]) s(id), LATERAL (
    SELECT FROM delivery.queue WHERE lane = ${laneOf('s.id')} AND due_at <= $2 ORDER BY due_at, seq OFFSET ${MOST_DUE} LIMIT 1
  ) due`;

function seeksMissing({ scope }: ReplayRow): boolean {
  return scope === 'missing' || scope === 'all';
}

/** One job of each tenant. `round` moves through a tenant's jobs. */
function oneEach(jobs: ReplayRow[], round: number): ReplayRow[] {
  const byTenant = new Map<string, ReplayRow[]>();
  for (const job of jobs) {
    if (!byTenant.has(job.tenant)) byTenant.set(job.tenant, []);
    byTenant.get(job.tenant)!.push(job);
  }
  return [...byTenant.values()].map((own) => own[round % own.length]!);
}

/** Works through the replay jobs of the subscriptions that this process owns, a page for each tenant in turn. */
@Injectable()
export class ReplayRunner {
  readonly chore: Chore;
  #round = 0;

  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler,
    private readonly directory: Directory,
    private readonly shares: Shares,
    private readonly setAside: SetAside,
    inbox: Inbox,
    settings: Settings,
    log: Log,
  ) {
    this.chore = new Chore('Replaying', 2 * settings.sweepInterval, log, (stopping) =>
      this.#advanceAll(stopping),
    );
    inbox.on('replay', () => this.chore.wake());
    ownership.on('gained', () => this.chore.wake());
  }

  async #advanceAll(stopping: AbortSignal): Promise<void> {
    const running = await this.database.rows<ReplayRow>(
      `SELECT * FROM delivery.replays WHERE status = 'running' ORDER BY id`,
    );
    const ours = running.filter((job) => this.ownership.owns(job.subscription_id));
    if (ours.length === 0) return;
    const directory = await this.directory.catchUp();
    const subscriptions = [...new Set(ours.map((job) => job.subscription_id))];
    const full = await this.database.rows<{ id: string }>(BACKED_UP, [subscriptions, new Date()]);
    const ready = ours.filter((job) => !full.some(({ id }) => id === job.subscription_id));
    if (ready.length === 0) await pause(BACKED_UP_CHECK_MS, stopping);
    for (const job of oneEach(ready, this.#round++)) {
      const subscription = directory.subscription(job.subscription_id);
      if (subscription) await this.#advance(job, subscription, stopping);
      else
        await this.database.change(
          `UPDATE delivery.replays SET status = 'cancelled', finished_at = $2 WHERE id = $1`,
          [job.id, new Date()],
        );
    }
    this.chore.wake();
  }

  async #advance(job: ReplayRow, subscription: Subscription, stopping: AbortSignal): Promise<void> {
    const period = [job.tenant, job.after_ref, sortableFloor(job.until.getTime() + 1)];
    if (job.total === null) {
      const count = `SELECT count(*) FROM delivery.all_events WHERE tenant = $1 AND ref > $2 AND ref < $3`;
      await this.database
        .longRunning(stopping)
        .change(`UPDATE delivery.replays SET total = (${count}) WHERE id = $4 AND total IS NULL`, [
          ...period,
          job.id,
        ]);
    }
    // Only a filter needs the payloads, and then a page ends early if they are large.
    const data = seeksMissing(job) && subscription.filter ? 'data' : `''::bytea`;
    const events = await this.database.rows<EventRow>(
      `SELECT * FROM (
         SELECT *, sum(length(data)) OVER (ORDER BY ref) - length(data) AS before FROM (
           SELECT tenant, id, ref, type, key, module, subject, ${data} AS data FROM delivery.all_events WHERE ${IN_PERIOD} ORDER BY ref LIMIT ${PAGE_EVENTS}
         ) page
       ) sized WHERE before < ${PAGE_BYTES} ORDER BY ref`,
      period,
    );
    const candidates = await this.shares.run(
      job.tenant,
      'replaying',
      this.#candidates(job, subscription, events),
    );
    const place = this.ownership.placeOf(subscription.id);
    const beganAt = Date.now();
    let from = job.after_ref;
    const advanceTo = async (to: string, some: Candidate[]): Promise<void> => {
      const isLast = events.length === 0;
      await this.database.call(advanceReplay, [
        place,
        job.id,
        from,
        to,
        JSON.stringify(some),
        isLast,
        new Date(),
      ]);
      from = to;
    };
    if (events.length === 0) await advanceTo(from, []);
    await isolating(candidates, {
      isOwnFault: isRowFault,
      attempt: (some) => advanceTo(refOf(some.at(-1)!.id), some),
      setAside: async ({ id }, error) => {
        await advanceTo(refOf(id), []);
        this.#setAside(job, id, error);
      },
    });
    this.scheduler.dueAt(subscription.id, 0, Date.now(), beganAt);
  }

  *#candidates(job: ReplayRow, subscription: Subscription, events: EventRow[]): Steps<Candidate[]> {
    const alone = [subscription];
    const candidates: Candidate[] = [];
    for (const row of events) {
      const candidate: Candidate = { id: row.ref + idSuffix(subscription.number), eventId: row.id };
      candidates.push(candidate);
      if (!seeksMissing(job)) continue;
      try {
        if (
          (yield* matching(alone, eventOf(row.tenant, row.id, row, row.data), this.directory.snapshot))
            .length > 0
        )
          candidate.isOwed = true;
      } catch (error) {
        this.#setAside(job, candidate.id, error);
      }
    }
    return candidates;
  }

  #setAside({ id, tenant }: ReplayRow, delivery: string, error: unknown): void {
    const value = { tenant, replayId: id, deliveryId: publicId(delivery) };
    this.setAside.note('replays', error, { tenant, origin: `delivery.replays/${id}`, value });
  }
}
