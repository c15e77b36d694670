import type { Subscription } from '#directory';
import { parseJson } from '#values';
import type { UnitOfWork } from '../event-store/unit-of-work.js';
import { IMPORTED, uniqueKeysOf, subscriptionAggregate } from '../subscriptions/subscription.js';

/** Only imported subscriptions are labelled with their numbers. The others are as few as their tenants' limits. */
const CANDIDATES = `
  SELECT id FROM subscriptions.states s WHERE kind = 'subscription' AND tenant = ANY ($1) AND state IS NOT NULL
    AND (NOT '${IMPORTED}' = ANY (labels) OR EXISTS (SELECT FROM unnest(labels) label WHERE label = ANY ($2)))`;

const DELETED = `
  SELECT s.id, e.data FROM subscriptions.states s
  JOIN subscriptions.stream_events e ON e.kind = s.kind AND e.id = s.id AND e.version = 1
  WHERE s.kind = 'subscription' AND s.tenant = ANY ($1) AND s.state IS NULL`;

const COUNTS = `
  SELECT tenant, count(state)::int AS live, count(*)::int AS ever FROM subscriptions.states
  WHERE kind = 'subscription' AND tenant = ANY ($1) GROUP BY tenant`;

/** A deleted one is as it was created. */
export type Sibling = Subscription & { isDeleted?: true };

interface Count {
  live: number;
  ever: number;
}

/** The subscriptions that a batch of lines may mean or clash with, by their keys. */
export class Siblings {
  readonly #byMark = new Map<string, Sibling>();
  readonly #counts = new Map<string, Count>();

  static async of(work: UnitOfWork, tenants: string[], labels: string[]): Promise<Siblings> {
    const siblings = new Siblings();
    if (tenants.length === 0) return siblings;
    const { manager } = work;
    for (const { id, data } of await manager.query<{ id: string; data: string }[]>(DELETED, [tenants]))
      siblings.add({ ...(parseJson(data) as object as Subscription), id, isDeleted: true });
    const ids = (await manager.query<{ id: string }[]>(CANDIDATES, [tenants, labels])).map(({ id }) => id);
    await work.loadAll(subscriptionAggregate, ids);
    for (const id of ids) siblings.add(work.state('subscription', id)!);
    for (const { tenant, ...count } of await manager.query<(Count & { tenant: string })[]>(COUNTS, [tenants]))
      siblings.#counts.set(tenant, count);
    return siblings;
  }

  add(sibling: Sibling): void {
    for (const key of uniqueKeysOf(sibling)) this.#byMark.set(key, sibling);
  }

  with(key: string): Sibling | undefined {
    return this.#byMark.get(key);
  }

  /** The caller adds to it. */
  countOf(tenant: string): Count {
    if (!this.#counts.has(tenant)) this.#counts.set(tenant, { live: 0, ever: 0 });
    return this.#counts.get(tenant)!;
  }
}
