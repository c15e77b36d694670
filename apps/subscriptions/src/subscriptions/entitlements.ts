import type { Changes, SubscriptionFields } from '#contracts';
import { Snapshot, type Subscription } from '#directory';
import { isInPlan } from '#events';
import type { FieldError } from '#values';

/** What a subscription newly asks for, and its tenant's plan or the catalog's versions do not have. */
export function entitlementErrors(
  fields: Changes<SubscriptionFields>,
  current: Subscription | null,
  tenant: string,
  directory: Snapshot,
): FieldError[] {
  const plan = directory.planOf(tenant);
  const errors: FieldError[] = [];
  for (const [place, type] of (fields.eventTypes ?? []).entries()) {
    if (type.endsWith('*') || current?.eventTypes.includes(type) || isInPlan(plan, type, directory)) continue;
    errors.push({
      field: `eventTypes[${place}]`,
      message: `${JSON.stringify(type)} is not in your plan. Choose a type from the catalog.`,
    });
  }
  for (const [type, version] of Object.entries(fields.dataVersions ?? {})) {
    const known =
      (isInPlan(plan, type, directory) &&
        directory.eventType(type)?.versions?.map(({ dataVersion }) => dataVersion)) ||
      [];
    if (known.includes(version) || current?.dataVersions?.[type] === version) continue;
    const has = known.length > 0 ? `has the versions ${known.join(', ')}` : 'has no versions in the catalog';
    errors.push({
      field: 'dataVersions',
      message: `${JSON.stringify(type)} ${has}, and not ${JSON.stringify(version)}.`,
    });
  }
  return errors;
}
