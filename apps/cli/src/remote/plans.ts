import type { Plan, PlanInput } from '#client';
import { jsonOption } from './management.js';
import { pageFor, type Columns } from './output.js';
import type { Session } from './session.js';

const PLANS: Columns<Plan> = {
  NAME: ({ name }) => name,
  EVENTS: ({ eventTypes }) => eventTypes,
  HIDES: ({ hide }) => Object.values(hide).flat(),
};

export const PLAN_ACTIONS = {
  async 'plans list'(session: Session, { limit }: { limit: number }): Promise<void> {
    await session.output.list((await session.client()).list('listPlans', {}, pageFor(limit)), limit, PLANS);
  },

  async 'plans get'(session: Session, _: unknown, name: string): Promise<void> {
    session.output.one(await (await session.client()).call('getPlan', { name }));
  },

  async 'plans put'(
    session: Session,
    options: { events: string[]; hide?: string; maxSubscriptions?: number },
    name: string,
  ): Promise<void> {
    const hide = jsonOption('--hide', options.hide ?? '{}') as PlanInput['hide'];
    const body = { eventTypes: options.events, hide, maxSubscriptions: options.maxSubscriptions };
    session.output.one(
      await (await session.client()).call('putPlan', { name }, { ...session.conditions, body }),
    );
  },

  async 'plans delete'(session: Session, _: unknown, name: string): Promise<void> {
    await (await session.client()).call('deletePlan', { name }, session.conditions);
    session.output.note(`Deleted ${name}.`);
  },
};
