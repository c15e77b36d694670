import { afterEach, expect } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import type { Hookyard } from '../harness/hookyard.js';
import { pullingPlace } from './consumer.js';

export const QUICKLY = { schedule: ['200ms'], maxAttempts: 200 };

/** `count` events for each of three keys. */
export const numbered = (count: number, from = 0) =>
  Array.from({ length: 3 * count }, (_, index) => {
    const [key, n] = [`key-${index % 3}`, from + Math.floor(index / 3)];
    return { key, data: { key, n } };
  });

/** Gives a function that makes a tenant with one subscription to a new place of that kind. */
export function useScenes(hookyard: Hookyard, places) {
  const open = [];
  afterEach(() => open.splice(0).forEach((place) => place.close?.()));

  return async (type: string, fields = {}, { isMissing = false } = {}) => {
    const [place, plain] = await Promise.all([
      type === 'pull' ? pullingPlace() : places[type](),
      hookyard.tenant(),
    ]);
    const tenant = await plain.withKey(hookyard.admin, 'view', 'edit', 'publish', 'pull');
    open.push(place);
    if (!isMissing) await place.create();
    const subscription = await tenant.ok('POST', '/subscriptions', {
      destination: place.destination,
      eventTypes: ['order.*'],
      retry: QUICKLY,
      ...fields,
    });
    void place.start?.(hookyard.origin, tenant.key, { tenant: tenant.id, id: subscription.id });
    const path = `/subscriptions/${subscription.id}`;
    const bodies = async () =>
      (await place.read()).flatMap((one) => one.bodies.map((body) => JSON.parse(body)));
    return {
      place,
      tenant,
      subscription,
      path,
      bodies,
      test: () => tenant.ok('POST', `${path}/test`, { eventType: 'order.tested' }),
      /** Waits until each of `numbered(count)` has come. One may come twice in a row, but never behind a later one. */
      allInOrder: (count: number, { mayRepeat = false } = {}) =>
        eventually(
          async () => {
            const all = (await bodies()).map(({ data }) => data);
            for (const key of ['key-0', 'key-1', 'key-2']) {
              const numbers = all.filter((data) => data.key === key).map(({ n }) => n);
              expect(mayRepeat ? [...new Set(numbers)] : numbers).toEqual([...Array(count).keys()]);
            }
          },
          { timeout: 60_000 },
        ),
    };
  };
}
