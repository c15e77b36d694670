import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Shortcut } from './shortcut.js';

let refs = 0;
const routed = (offset, deliveries = 1) => ({
  ref: `ref-${refs++}`,
  source: ['events/0', 'lineage', offset],
  event: { data: Buffer.from('{}') },
  subscriptions: Array(deliveries).fill(['sub', 1]),
});

/** A router, its topic and intake. `stored` has each offset as often as it was stored. */
function start() {
  const [topic, stored, storing] = [[], [], []];
  const store = (events) => stored.push(...events.map(({ source }) => source[2]));
  const shortcut = new Shortcut((events) =>
    new Promise((resolve, reject) => storing.push({ resolve, reject })).then(() => void store(events)),
  );
  let [run, offset, fetching] = [Symbol(), 0, undefined];
  const fetch = (count, fails) =>
    (fetching ??= shortcut.close().then(() => {
      const fresh = topic.slice(0, count).filter((event) => !shortcut.arrived(event));
      fetching = undefined;
      if (fails) return;
      store(fresh);
      topic.splice(0, count);
      shortcut.open();
    }));
  const offer = (deliveries) => {
    const event = routed(offset++, deliveries);
    shortcut.offer(run, [event]);
    return event;
  };
  const steps = {
    offer: (deliveries) => topic.push(offer(deliveries)),
    offerButFailToWrite: () => [offer(), offset--],
    writeUnoffered: () => [topic.push(routed(offset++)), (run = Symbol())],
    finishStoring: () => storing.shift()?.resolve(),
    failStoring: () => storing.shift()?.reject(new Error('away')),
    fetchOne: () => fetch(1),
    fetchAll: () => fetch(Infinity),
    fetchButFail: () => fetch(Infinity, true),
  };
  const play = async (names, argument) => {
    for (const name of names) await nextTurn(steps[name](argument) && undefined);
  };
  return { play, names: Object.keys(steps), stored, storing, written: () => offset };
}

test('a trickle is stored before it arrives, and not again when it does', async () => {
  const { play, stored } = start();
  await play(['offer', 'fetchAll', 'offer', 'finishStoring']);
  expect(stored).toEqual([0, 1]);
  await play(['fetchAll', 'offer', 'finishStoring', 'fetchAll']);
  expect(stored).toEqual([0, 1, 2]);
});

test('a wide fan-out waits for the topic, where it is held to its tenant’s share', async () => {
  const { play, storing } = start();
  await play(['offer', 'fetchAll', 'offer'], 100);
  expect(storing).toEqual([]);
});

test('whatever fails or lags, every event is stored, and none ahead of an earlier one', async () => {
  const step = fc.constantFrom(...start().names, 'offer', 'offer', 'fetchAll', 'finishStoring');
  const property = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
    const { play, stored, written } = start();
    await play([...steps, 'offer', 'finishStoring', 'fetchAll', 'fetchAll']);
    expect([...new Set(stored)]).toEqual([...Array(written()).keys()]);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
