import type { PlanFields } from '#contracts';
import type { Plan } from '#directory';
import { invalidField, Refusal } from '#values';
import { differences, type Aggregate } from '../event-store/aggregate.js';
import { States } from '../event-store/projection.js';

export type PlanEvent = { type: 'PlanDefined'; data: PlanFields } | { type: 'PlanRemoved'; data: object };

export const planAggregate: Aggregate<'plan', PlanEvent> = {
  kind: 'plan',
  evolve: (state, event, { id, at }) =>
    event.type === 'PlanDefined'
      ? { name: id, ...event.data, createdAt: state?.createdAt ?? at, updatedAt: at }
      : null,
};

export function putPlan(state: Plan | null, name: string, fields: PlanFields): PlanEvent[] {
  if (!/^[A-Za-z\d][\w.-]{0,63}$/.test(name))
    throw invalidField(
      'name',
      'Use up to 64 letters, digits and the signs . _ -, starting with a letter or digit.',
    );
  return state && Object.keys(differences<PlanFields>(state, fields)).length === 0
    ? []
    : [{ type: 'PlanDefined', data: fields }];
}

export async function assertPlanUnused(states: States, name: string): Promise<void> {
  const tenants = await states.ids('tenant', { label: `plan:${name}` });
  if (tenants.length === 0) return;
  const more = tenants.length > 5 ? ` and ${tenants.length - 5} more` : '';
  throw new Refusal(
    'conflict',
    'plan_in_use',
    `The plan ${name} is that of ${tenants.slice(0, 5).join(', ')}${more}. Give them another first.`,
  );
}
