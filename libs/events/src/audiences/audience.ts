import { Snapshot, type Tenant } from '#directory';
import { DAY, invalidField, JsonError, parseJson, Refusal, splitJson, textPairs } from '#values';
import { attributeValue } from '../attributes.js';
import type { TrackedEvent, WebhookEvent } from '../event.js';

export const AUDIENCE_FIELDS = ['tenants', 'labels'] as const;
export const MOST_TENANTS = 10_000;

/** Stands for the tenant of an event that has many. */
export const MANY = { id: '', incarnation: '*' };

const LONGEST_AHEAD_MS = 30 * DAY;
const MOST_NAMED = 20;
const LABELS = textPairs(50);

type Addressed = Partial<Pick<WebhookEvent, 'tenant' | 'tenants' | 'labels'>>;

function tenantsIn(json: Buffer): string[] | string {
  const parts = splitJson(json, 1000, MOST_TENANTS, () => false);
  if (parts.kind !== 'array' || parts.items.length === 0 || parts.items.length > MOST_TENANTS)
    return `Must be an array of 1 to ${MOST_TENANTS} tenants' ids. For more, use labels.`;
  // One that cannot be an id is no tenant's, and is named as such.
  return [
    ...new Set(
      parts.items.map((item) => (attributeValue(item) ?? item.toString()).slice(0, 200).replaceAll('\0', '')),
    ),
  ];
}

export function readAudience(
  members: Map<string, Buffer>,
  event: Addressed,
  fail: (name: string, message: string) => void,
): void {
  for (const name of AUDIENCE_FIELDS) {
    const json = members.get(name);
    if (!json || json.toString('latin1', 0, 4) === 'null') continue;
    // Producers had members of this name before it meant anything.
    if (name === 'labels' && event.tenant !== undefined) continue;
    if (event.tenant !== undefined || event.tenants)
      return fail(name, 'Give only one of tenant, tenants and labels.');
    try {
      const value =
        name === 'tenants' ? tenantsIn(json) : LABELS.read!(json.length < 65_536 && parseJson(json));
      const problem = name === 'labels' ? LABELS(value) : typeof value === 'string' ? value : undefined;
      if (problem === undefined) Object.assign(event, { [name]: value });
      else fail(name, problem);
    } catch (error) {
      if (!(error instanceof JsonError)) throw error;
      fail(name, error.message);
    }
  }
}

export function hasAudience({ tenants, labels }: Addressed): boolean {
  return tenants !== undefined || labels !== undefined;
}

export function isAmong({ tenants, labels }: Addressed, tenant: Tenant): boolean {
  if (tenants) return tenants.includes(tenant.id);
  return Object.entries(labels!).every(([name, value]) => tenant.labels[name] === value);
}

/** Those that take the event, and a refusal that names any others in its list. A disabled one takes only what was accepted before. */
export function audienceOf(
  event: Addressed,
  directory: Snapshot,
  isAccepted = false,
): { audience: Tenant[]; missing?: Refusal } {
  if (!event.tenants)
    return {
      audience: directory.tenants().filter((one) => one.enabled && !one.deletedAt && isAmong(event, one)),
    };
  const [audience, others]: [Tenant[], string[]] = [[], []];
  for (const id of event.tenants) {
    const tenant = directory.tenant(id);
    if (tenant && (tenant.enabled || isAccepted)) audience.push(tenant);
    else others.push(id);
  }
  if (others.length === 0) return { audience };
  const named = others
    .slice(0, MOST_NAMED)
    .map((id) => JSON.stringify(id) + (directory.tenant(id) ? ' (disabled)' : ''));
  const more = others.length > MOST_NAMED ? ` and ${others.length - MOST_NAMED} more` : '';
  const message = `These tenants are unknown or disabled: ${named.join(', ')}${more}. Create or enable them, or leave them out.`;
  return { audience, missing: new Refusal('not_found', 'tenant_not_found', message) };
}

/** One tenant's own event, which says nothing of the others. */
export function eventFor(tenant: string, event: TrackedEvent): TrackedEvent {
  return { ...event, tenant, tenants: undefined, labels: undefined };
}

export function parentsCopy(event: TrackedEvent, parent: string): TrackedEvent {
  return { ...event, tenant: parent, child: event.tenant, id: `${event.tenant}:${event.id}` };
}

export function assertNotTooLate(
  { deliverAt }: Pick<WebhookEvent, 'deliverAt'>,
  now: number,
  path = '',
): void {
  if (deliverAt !== undefined && Date.parse(deliverAt) > now + LONGEST_AHEAD_MS)
    throw invalidField(
      `${path && `${path}.`}deliverAt`,
      'Is more than the limit of 30 days ahead. Publish it later.',
    );
}
