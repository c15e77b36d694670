import {
  RpcApi,
  Services,
  type Ask,
  type By,
  type InSubscription,
  type JobsApi,
  type JobView,
  type One,
} from '#contracts';
import { canSend } from '#directory';
import { typePatternProblem } from '#filter';
import { Database } from '#postgres';
import { invalidField, notFound } from '#values';
import { jobView, type JobRow } from './job.js';
import { cannotSend, Starting } from './starting.js';

@RpcApi('jobs')
export class Jobs implements JobsApi {
  constructor(
    private readonly database: Database,
    private readonly starting: Starting,
    private readonly services: Services,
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
    return jobView(await this.starting.start('cancel', await this.starting.subscription(target), choice));
  }

  async retryWaiting(target: InSubscription): Promise<JobView> {
    const subscription = await this.starting.subscription(target);
    if (!canSend(subscription)) throw cannotSend(subscription);
    return jobView(await this.starting.start('retry', subscription, {}));
  }

  /** The job comes first, so that nothing which waits is sent ahead of what it puts back. */
  async recover({ actor, ...target }: InSubscription & By): Promise<JobView> {
    const subscription = await this.starting.subscription(target);
    const { tenant, id, enabled, verification, started } = subscription;
    if (!started && !canSend({ enabled: true, verification }))
      throw cannotSend({ ...subscription, enabled: true });
    const job = await this.starting.start('recover', subscription, {});
    if (!enabled || verification === 'failed')
      await this.services
        .subscriptions('subscriptions')
        .update({ tenant, id, actor, fields: { enabled: true } });
    return jobView(job);
  }

  async get({ tenant, id }: One): Promise<JobView> {
    const query = `SELECT * FROM delivery.jobs WHERE id = $1 AND tenant = $2 AND kind <> 'erase'`;
    const [row] = await this.database.rows<JobRow>(query, [id, tenant]);
    if (!row) throw notFound('job', id);
    return jobView(row);
  }
}
