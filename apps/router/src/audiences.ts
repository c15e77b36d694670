import type { Tenant } from '#directory';
import { eventFor, isInPlan } from '#events';
import { partitionFor } from '#kafka';
import type { Admitted } from '#sources';
import type { Steps } from '#values';
import { match, type Matched, type Routing } from './fan-out.js';

/** One record to delivery names at most this many tenants, and a larger audience goes in parts of this size. */
export const TENANTS_AT_ONCE = 100;

/** Between parts. It leaves delivery the time to store and send them, so that no line forms before other tenants. */
const SHORTEST_REST_MS = 25;
const REST_FACTOR = 3;

export function restAfter(tookMs: number): number {
  return Math.max(SHORTEST_REST_MS, REST_FACTOR * tookMs);
}

/** Each part is of one partition, so that the payload is copied few times. The partitions take turns. */
export function inParts(audience: Tenant[], { partitions }: Routing): Tenant[][] {
  if (audience.length <= TENANTS_AT_ONCE) return [audience];
  const homes = Array.from({ length: partitions }, (): Tenant[] => []);
  for (const tenant of audience) homes[partitionFor(tenant.id, partitions)]!.push(tenant);
  const parts: Tenant[][] = [];
  while (homes.some(({ length }) => length > 0))
    for (const home of homes) if (home.length > 0) parts.push(home.splice(0, TENANTS_AT_ONCE));
  return parts;
}

/** A tenant whose plan lacks the type does not learn of the event. */
export function* matchMember(tenant: Tenant, { event }: Admitted, routing: Routing): Steps<Matched[]> {
  const { snapshot } = routing;
  if (!isInPlan(snapshot.planOf(tenant.id), event.type, snapshot)) return [];
  return yield* match(tenant, eventFor(tenant.id, event), routing);
}
