import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Subscription } from '#directory';
import { Database } from '#postgres';
import { coalesced } from '#values';
import { idSuffix, positionOf, refOf } from '../delivery-ids.js';
import { Ownership } from '../intake/ownership.js';
import type { Claimed } from '../queue/claim.js';
import { hasSucceededBefore, keyHashOf } from '../queue/sql.js';
import type { BatchItem } from './batch-item.js';

/** Of one statement, which all who wait share. */
const [KEYS_AT_ONCE, EVENTS_AT_ONCE] = [100, 2000];

function hasArrived(id: string): string {
  const hasEndedWell = `EXISTS (SELECT FROM delivery.delivery_log f WHERE f.tenant = w.tenant AND f.id = ${id} AND (f.dead_reason IS NULL) IS TRUE OFFSET 0)`;
  return `(${hasEndedWell} OR ${hasSucceededBefore(id)})`;
}

const NEWEST_ARRIVED = `
  SELECT page.*, (
    SELECT max(seq)::text FROM delivery.rerouted r WHERE r.key_hash = ${keyHashOf('w.subscription', 'w.key')} AND ${hasArrived('r.id')}
  ) AS rerouted
  FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::int[])
    WITH ORDINALITY w(tenant, subscription, suffix, key, above, below, most, n), LATERAL (
    SELECT CASE WHEN count(*) = w.most THEN min(ref) END AS next, max(ref) FILTER (WHERE ${hasArrived('e.ref || w.suffix')}) AS ref FROM (
      SELECT ref FROM delivery.event_log e WHERE e.tenant = w.tenant AND e.key = w.key AND e.ref > w.above AND e.ref < w.below
      ORDER BY ref DESC LIMIT w.most
    ) e
  ) page ORDER BY n`;

interface Search extends Record<'tenant' | 'subscription' | 'suffix' | 'key' | 'above' | 'below', string> {
  most: number;
  found?: Found;
}

type Found = Record<'next' | 'ref' | 'rerouted', string | null>;

/** Of one key. `newest` has arrived, and holds for deliveries from `from` on: all that was sent since is before those. */
interface Known {
  newest: bigint;
  from: bigint;
}

type Leaving = BatchItem & { of: { claim: Claimed } };

/**
 * Finds the deliveries that go after a later event of their key has arrived. One that holds its key's turn can be
 * overtaken no further, so the answer stands until it leaves.
 */
@Injectable()
export class Overtaking {
  readonly #known = new LRUCache<string, Known>({ max: 10_000 });
  readonly #waiting = new Set<Search>();
  readonly #searchSome = coalesced(async () => {
    const some = [...this.#waiting].slice(0, KEYS_AT_ONCE);
    for (const search of some) this.#waiting.delete(search);
    const texts = (['tenant', 'subscription', 'suffix', 'key', 'above', 'below'] as const).map((name) =>
      some.map((search) => search[name]),
    );
    const most = some.map((search) => Math.min(search.most, Math.ceil(EVENTS_AT_ONCE / some.length)));
    const rows = await this.database.rows<Found>(NEWEST_ARRIVED, [...texts, most]);
    some.forEach((search, place) => (search.found = rows[place]));
  });

  constructor(
    private readonly database: Database,
    ownership: Ownership,
  ) {
    ownership.on('gained', () => this.#known.clear());
  }

  /** Call it for every request. It sets `isOutOfOrder`, and gives a promise only if it has to look. */
  mark(subscription: Subscription, items: Leaving[]): Promise<unknown> | undefined {
    if (this.#known.size === 0 && items.every(({ of }) => of.claim.position === null)) return undefined;
    const byKey = new Map<string, Leaving[]>();
    for (const item of items) {
      const { key } = item.event;
      if (key !== undefined && !byKey.get(key)?.push(item)) byKey.set(key, [item]);
    }
    return Promise.all([...byKey].map(([key, ofKey]) => this.#markKey(subscription, key, ofKey)));
  }

  async #markKey(subscription: Subscription, key: string, items: Leaving[]): Promise<void> {
    const name = `${subscription.id} ${key}`;
    const late = items.filter(({ of }) => of.claim.position !== null);
    const positions = late.map(({ of }) => BigInt(of.claim.position!));
    if (late.length === 0) return void this.#known.delete(name);

    const known = this.#known.get(name);
    const above = late.map(({ delivery }) => refOf(delivery)).sort()[0]!;
    const newest =
      known && positions[0]! >= known.from
        ? known.newest
        : await this.#newestArrived(subscription, key, above);
    late.forEach((item, place) => (item.isOutOfOrder = newest > positions[place]!));
    if (late.length < items.length) this.#known.delete(name);
    else this.#known.set(name, { newest, from: positions.at(-1)! });
  }

  /** Walks the key's events from the newest, in growing pages. Gives 0 if none after `above` has arrived. */
  async #newestArrived({ id, tenant, number }: Subscription, key: string, above: string): Promise<bigint> {
    for (let below = '~', most = 16; ; most *= 4) {
      const search: Search = { tenant, subscription: id, suffix: idSuffix(number), key, above, below, most };
      while (!search.found) {
        this.#waiting.add(search);
        await this.#searchSome();
      }
      const { next, ref, rerouted } = search.found;
      if (ref === null && next !== null) below = next;
      else return [positionOf(ref ?? ''), BigInt(rerouted ?? 0)].reduce((a, b) => (a > b ? a : b));
    }
  }
}
