import { canSend, Directory, whyCannotSend, type Subscription } from '#directory';
import { typePatternProblem } from '#filter';
import { sortableId } from '#ids';
import { Database } from '#postgres';
import { invalidField, notFound, Refusal } from '#refusals';
import {
  RpcApi,
  type Ask,
  type InSubscription,
  type JobKind,
  type JobsApi,
  type JobView,
  type One,
} from '#rpc';
import { OwnerRequests } from '../owner-requests.js';
import { jobView, type JobRow } from './job.js';

const RUNNING_AT_ONCE = 10;

const START = `
  INSERT INTO delivery.jobs (id, created_at, tenant, subscription_id, kind, choice)
  SELECT $1, $2, $3::text, $4::text, $5, $6
  WHERE (SELECT count(*) FROM delivery.jobs WHERE tenant = $3 AND subscription_id = $4 AND finished_at IS NULL) < ${RUNNING_AT_ONCE}
  RETURNING *`;

@RpcApi('jobs')
export class Jobs implements JobsApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly owners: OwnerRequests,
  ) {}

  async cancelWaiting({
    before,
    eventType,
    key,
    ...target
  }: Ask<JobsApi['cancelWaiting']>): Promise<JobView> {
    const problem = eventType === undefined ? undefined : typePatternProblem(eventType);
    if (problem !== undefined) throw invalidField('eventType', problem);
    const choice = { before: before && new Date(before), eventType, key };
    return this.#start('cancel', await this.#subscription(target), choice);
  }

  async retryWaiting(target: InSubscription): Promise<JobView> {
    const subscription = await this.#subscription(target);
    if (!canSend(subscription))
      throw new Refusal('conflict', 'subscription_cannot_send', whyCannotSend(subscription));
    return this.#start('retry', subscription, {});
  }

  async get({ tenant, id }: One): Promise<JobView> {
    const query = `SELECT * FROM delivery.jobs WHERE id = $1 AND tenant = $2 AND kind <> 'erase'`;
    const [row] = await this.database.rows<JobRow>(query, [id, tenant]);
    if (!row) throw notFound('job', id);
    return jobView(row);
  }

  async #subscription({ tenant, subscriptionId }: InSubscription): Promise<Subscription> {
    const subscription = (await this.directory.catchUp()).subscription(subscriptionId);
    if (subscription?.tenant !== tenant) throw notFound('subscription', subscriptionId);
    return subscription;
  }

  async #start(kind: JobKind, { tenant, id }: Subscription, choice: object): Promise<JobView> {
    const now = new Date();
    const values = [`job_${sortableId(now.getTime())}`, now, tenant, id, kind, JSON.stringify(choice)];
    const [row] = await this.database.rows<JobRow>(START, values);
    if (!row) {
      const message = `The subscription has the limit of ${RUNNING_AT_ONCE} jobs running. Wait for one to finish.`;
      throw new Refusal('conflict', 'too_many_jobs', message);
    }
    await this.owners.announceJob(id);
    return jobView(row);
  }
}
