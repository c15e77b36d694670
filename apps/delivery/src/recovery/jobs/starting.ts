import { Injectable } from '@nestjs/common';
import type { InSubscription, JobKind } from '#contracts';
import { Directory, whyCannotSend, type Subscription } from '#directory';
import { Database } from '#postgres';
import { clock, notFound, Refusal, sortableId } from '#values';
import { laneOf } from '../../queue/sql.js';
import { termsIn } from '../../terms.js';
import { OwnerRequests } from '../owner-requests.js';
import type { JobRow } from './job.js';

const LIMITS = {
  replays: { most: 5, code: 'too_many_replays' },
  jobs: { most: 10, code: 'too_many_jobs' },
};

/**
 * A recovery joins the last job, if that is one which has yet to look at what is owed, and no retry waits for its time.
 * Each holds its subscription, so a caller who asks faster than they end would keep it from ever sending.
 */
const START = `
  WITH joined AS (
    SELECT * FROM (
      SELECT * FROM delivery.jobs WHERE $10 AND tenant = $3::text AND subscription_id = $4::text AND finished_at IS NULL
      ORDER BY id DESC LIMIT 1
    ) latest WHERE kind = 'recover' AND after_ref IS NULL AND NOT EXISTS (
      SELECT FROM delivery.queue WHERE lane = ${laneOf('$4::text')} AND due_at > $2::timestamptz
    )
  ), job AS (
    INSERT INTO delivery.jobs (id, created_at, tenant, subscription_id, kind, choice, is_paced)
    SELECT $1, $2, $3::text, $4::text, $5::text, $6, $7 WHERE NOT EXISTS (TABLE joined) AND (
      SELECT count(*) FROM delivery.jobs
      WHERE tenant = $3 AND subscription_id = $4 AND finished_at IS NULL AND (kind = 'replay') = ($5 = 'replay')
    ) < $9 RETURNING *
  ), held AS (
    INSERT INTO delivery.holds (subscription_id, job) SELECT subscription_id, id FROM job WHERE $8
  )
  TABLE job UNION ALL TABLE joined`;

/** Stores a subscription's jobs, from any process. */
@Injectable()
export class Starting {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly owners: OwnerRequests,
  ) {}

  async subscription({ tenant, subscriptionId }: InSubscription): Promise<Subscription> {
    const subscription = (await this.directory.catchUp()).subscription(subscriptionId);
    if (subscription?.tenant !== tenant) throw notFound('subscription', subscriptionId);
    return subscription;
  }

  /**
   * Where order counts, nothing is sent until all that the job queues is in its place. Elsewhere a replay goes at its
   * receiver's pace, among the new events.
   */
  async start<Choice>(kind: JobKind, subscription: Subscription, choice: Choice): Promise<JobRow<Choice>> {
    const { id, tenant } = subscription;
    const { ordered } = termsIn(this.directory.snapshot, subscription);
    const holds = ordered && (kind === 'replay' || kind === 'recover');
    const what = kind === 'replay' ? 'replays' : 'jobs';
    const { most, code } = LIMITS[what];
    const now = clock.date();
    const job = [`job_${sortableId(now.getTime())}`, now, tenant, id, kind, JSON.stringify(choice)];
    const [row] = await this.database.rows<JobRow<Choice>>(START, [
      ...job,
      kind === 'replay' && !holds,
      holds,
      most,
      kind === 'recover' && subscription.enabled,
    ]);
    if (!row) {
      const message = `The subscription has the limit of ${most} ${what} running. Wait for one to finish.`;
      throw new Refusal('conflict', code, message);
    }
    await this.owners.announceJob(id);
    return row;
  }
}

export function cannotSend(subscription: Subscription): Refusal {
  return new Refusal('conflict', 'subscription_cannot_send', whyCannotSend(subscription));
}
