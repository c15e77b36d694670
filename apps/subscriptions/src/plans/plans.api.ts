import { RpcApi, type Answer, type Ask, type PlansApi } from '#contracts';
import { notFound } from '#values';
import { EventStore } from '../event-store/event-store.js';
import { assertPlanUnused, planAggregate, putPlan } from './plan.js';

@RpcApi('plans')
export class Plans implements PlansApi {
  constructor(private readonly store: EventStore) {}

  put({ name, fields, ...by }: Ask<PlansApi['put']>): Answer<PlansApi['put']> {
    return this.store.command(by, async (work) => {
      const stream = await work.load(planAggregate, name, by);
      const plan = await stream.append(putPlan(stream.state, name, fields));
      return { created: stream.state === null, view: { ...plan!, etag: stream.etag } };
    });
  }

  async get({ name }: Ask<PlansApi['get']>): Answer<PlansApi['get']> {
    const { state, etag } = await this.store.states.tagged('plan', name);
    if (!state) throw notFound('plan', name);
    return { ...state, etag };
  }

  list(page: Ask<PlansApi['list']>): Answer<PlansApi['list']> {
    return this.store.states.page('plan', {}, page, (plan) => plan);
  }

  delete({ name, ...by }: Ask<PlansApi['delete']>): Promise<void> {
    return this.store.command(by, async (work) => {
      const stream = await work.load(planAggregate, name, by);
      if (!stream.state) throw notFound('plan', name);
      await assertPlanUnused(work.states, name);
      await stream.append([{ type: 'PlanRemoved', data: {} }]);
    });
  }
}
