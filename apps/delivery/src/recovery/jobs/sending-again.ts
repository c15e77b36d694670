import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { isolating } from '#fairness';
import { Database, isRowFault } from '#postgres';
import { unavailable } from '#values';
import { publicId } from '../../delivery-ids.js';
import { SetAside } from '../../intake/set-aside.js';
import { DELIVERIES_AT_ONCE } from '../../queue/cancel.js';
import { requeuePage, type Candidate } from '../../queue/requeue.js';
import { Requeuing, type Requeue } from '../../queue/requeuing.js';
import { BY_SUBSCRIPTION } from '../../queue/sql.js';
import type { JobRow } from './job.js';

/** Each kind is a range of its own in the index.  */
const owedOfKind = (isSkipped: boolean): string => `(
  SELECT tenant, id, is_skipped FROM delivery.owed
  WHERE subscription_id = $1 AND ${BY_SUBSCRIPTION} AND is_skipped = ${isSkipped} AND id > $2 AND id < $3
    ${isSkipped ? 'AND $4' : ''} ORDER BY id LIMIT ${DELIVERIES_AT_ONCE})`;
const OWED = `
  SELECT d.id, d.is_skipped AS "isOwed" FROM (${owedOfKind(false)} UNION ALL ${owedOfKind(true)} ORDER BY id LIMIT ${DELIVERIES_AT_ONCE}) d ORDER BY id`;

/** What a job has looked at, up to `to`, which is an event's ref or a delivery's id. */
export interface JobPage extends Requeue {
  to: string;
  scanned: number;
}

/** What replays and recoveries share: they queue deliveries again, oldest first, and store how far they have come. */
@Injectable()
export class SendingAgain {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly requeuing: Requeuing,
    private readonly setAside: SetAside,
  ) {}

  /** Undefined once it has been deleted. */
  async subscriptionOf(job: JobRow): Promise<Subscription | undefined> {
    return (await this.directory.catchUp()).subscription(job.subscription_id!);
  }

  /** Stores where the job starts, with what it has counted beforehand. */
  async begin(job: JobRow, start: Pick<JobRow, 'after_ref' | 'total' | 'deliveries'>): Promise<void> {
    const [stored] = await this.database.rows<JobRow>(
      `UPDATE delivery.jobs SET deliveries = CASE WHEN after_ref IS NULL THEN $4 ELSE deliveries END,
         after_ref = coalesce(after_ref, $2), total = coalesce(total, $3) WHERE id = $1 RETURNING *`,
      [job.id, start.after_ref, start.total, start.deliveries],
    );
    Object.assign(job, stored);
  }

  /** The next of what was given up below the ref `below`, and of what was skipped if that is wanted. */
  async owedPage(
    job: JobRow,
    subscription: Subscription,
    below: string,
    withSkipped: boolean,
  ): Promise<JobPage | undefined> {
    const values = [subscription.id, job.after_ref, below, withSkipped];
    const candidates = await this.database.rows<Candidate>(OWED, values);
    const last = candidates.at(-1);
    return (
      last && {
        subscription,
        candidates,
        endings: ['given_up'],
        to: last.id,
        scanned: candidates.length,
      }
    );
  }

  /** A delivery that cannot be queued is set aside, and the others go on. */
  async store(job: JobRow, page: JobPage): Promise<void> {
    const advance = async (candidates: Candidate[], to: string, scanned: number): Promise<void> => {
      const isStored = await this.requeuing.by(
        requeuePage,
        { ...page, candidates },
        job.id,
        job.after_ref,
        to,
        scanned,
      );
      if (!isStored) throw unavailable('A job that another process has taken over');
      job.after_ref = to;
    };
    const advancePast = (some: Candidate[], queued: Candidate[]): Promise<void> =>
      some.at(-1) === page.candidates.at(-1)
        ? advance(queued, page.to, page.scanned)
        : advance(queued, some.at(-1)!.id, 0);

    if (page.candidates.length === 0) return advancePast([], []);
    await isolating(page.candidates, {
      isOwnFault: isRowFault,
      attempt: (some) => advancePast(some, some),
      setAside: async (one, error) => {
        await advancePast([one], []);
        this.noteFault(job, one.id, error);
      },
    });
  }

  noteFault({ id, tenant }: JobRow, delivery: string, error: unknown): void {
    const value = { tenant, replayId: id, deliveryId: publicId(delivery) };
    this.setAside.keep('replays', error, { tenant, origin: `delivery.jobs/${id}`, value });
  }
}
