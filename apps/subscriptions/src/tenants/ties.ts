import type { Changes, TenantFields } from '#contracts';
import type { Tenant } from '#directory';
import { invalidField } from '#values';
import { UnitOfWork } from '../event-store/unit-of-work.js';
import { planAggregate } from '../plans/plan.js';
import { tenantAggregate } from './tenant.js';

/** The tenant as the command has left it so far. */
async function tenantIn(work: UnitOfWork, id: string): Promise<Tenant | undefined> {
  await work.loadAll(tenantAggregate, [id]);
  const tenant = work.state('tenant', id);
  return tenant && !tenant.deletedAt ? tenant : undefined;
}

/** Whoever gives the tenant a child or a parent meanwhile waits until this command has ended. */
export async function childrenOf(work: UnitOfWork, id: string): Promise<string[]> {
  await work.reserve(`parent ${id}`);
  const children: string[] = [];
  const appended = [...work.named.values()].flatMap(([kind, other]) => (kind === 'tenant' ? other : []));
  for (const other of new Set([...(await work.states.ids('tenant', { label: `parent:${id}` })), ...appended]))
    if ((await tenantIn(work, other))?.parent === id) children.push(other);
  return children;
}

/** Checks the plan and the parent that a tenant is to have. */
export async function checkTies(
  work: UnitOfWork,
  id: string,
  { plan, parent }: Changes<TenantFields>,
): Promise<void> {
  if (plan) await work.loadAll(planAggregate, [plan]);
  if (plan && !work.state('plan', plan))
    throw invalidField('plan', `There is no plan ${JSON.stringify(plan)}. Create it first.`);
  if (!parent || parent === work.state('tenant', id)?.parent) return;

  for (const one of [id, parent].sort()) await work.reserve(`parent ${one}`);
  const found = parent === id ? undefined : await tenantIn(work, parent);
  if (!found) throw invalidField('parent', 'Must be another tenant, which exists.');
  if (found.parent)
    throw invalidField('parent', `Has the parent "${found.parent}" itself. A parent has no parent.`);
  // A tenant that is new has no children.
  const [child] = work.state('tenant', id) ? await childrenOf(work, id) : [];
  if (child)
    throw invalidField(
      'parent',
      `Cannot be set, since this tenant is the parent of "${child}". A parent has no parent.`,
    );
}
