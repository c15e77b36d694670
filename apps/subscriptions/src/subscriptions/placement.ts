import { partitionFor } from '#kafka';
import { randomId } from '#values';

/** Subscriptions that share a partition still do once the topic has two or four times as many. */
const ROOM_TO_GROW = 4;

/**
 * A subscription's partition is the hash of its id, for every release. So its id is drawn until it hashes to its
 * tenant's partition, where an event is copied and stored once for all. Each further group goes to the next one.
 */
export function placedId(tenant: string, group: number, partitions: number): `sub_${string}` {
  const places = partitions * ROOM_TO_GROW;
  const home = (partitionFor(tenant, places) + group) % places;
  for (;;) {
    // Drawing costs far more than hashing, so each draw is tried with many endings.
    const drawn = randomId('sub').slice(0, -2) as `sub_${string}`;
    for (let ending = 0; ending < 32 ** 2; ending++) {
      const id = `${drawn}${ending.toString(32).padStart(2, '0')}` as const;
      if (partitionFor(id, places) === home) return id;
    }
  }
}
