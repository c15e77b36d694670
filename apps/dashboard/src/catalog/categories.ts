import type { EventType } from '#directory';
import { matchesType, SYSTEM_EVENT_TYPES } from '#filter';

/** A type of the operator's catalog, or one that Hookyard emits itself. */
export type Listed = Omit<EventType, 'createdAt' | 'updatedAt'> & { builtIn?: boolean };

const SYSTEM_CATEGORY = 'About your subscriptions';

const SYSTEM_DESCRIPTIONS: Record<string, string> = {
  'webhook.endpoint_created': 'A subscription was created.',
  'webhook.endpoint_updated': 'A subscription was changed or enabled, or its secret rotated.',
  'webhook.endpoint_deleted': 'A subscription was deleted.',
  'webhook.endpoint_unhealthy': 'Six attempts in a row have failed for a subscription.',
  'webhook.endpoint_disabled': 'A subscription was disabled.',
  'webhook.endpoint_recovered': 'A subscription that was failing or disabled has succeeded again.',
  'webhook.delivery_dead': 'A delivery was given up.',
  'webhook.version_sunset': 'A version that a subscription gets has been given an end date.',
  'webhook.test': 'A test that someone asked for.',
};

const SYSTEM_TYPES = SYSTEM_EVENT_TYPES.map((name): Listed => ({
  name,
  description: SYSTEM_DESCRIPTIONS[name] ?? null,
  category: SYSTEM_CATEGORY,
  status: 'active',
  schema: null,
  example: null,
  builtIn: true,
}));

/** The types that the search finds, by category. Both are in alphabetical order, but Hookyard's own come last. */
export function categoriesOf(catalog: EventType[], search: string): [category: string, types: Listed[]][] {
  const categoryOf = ({ category }: Listed): string => category || 'Other';
  const sorted = catalog.toSorted(
    (a, b) => categoryOf(a).localeCompare(categoryOf(b)) || a.name.localeCompare(b.name),
  );
  const builtIn = SYSTEM_TYPES.filter(
    ({ name }) => !catalog.some((type) => type.name.toLowerCase() === name),
  );
  const wanted = search.trim().toLowerCase();
  const found = [...sorted, ...builtIn].filter(
    ({ name, description, category }) =>
      matchesType(wanted, name) ||
      [name, description, category].some((text) => text?.toLowerCase().includes(wanted)),
  );
  return [...Map.groupBy(found, categoryOf)];
}
