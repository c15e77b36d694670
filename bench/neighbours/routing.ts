import type { Case, Cases } from './case.js';
import { times, TYPE } from './heavy-tenant.js';

export type Filter = Record<string, unknown>;

const lines = (count: number) => JSON.stringify({ lines: times(count, (n) => ({ s: n.toString(36) })) });
export const anyOf = (count: number, condition: (n: number) => Filter): Filter => ({
  $or: times(count, condition),
});

/** Subscriptions whose filters all fail, and one without a filter, which shows that the events came through. */
function filtering(
  title: string,
  subscriptions: number,
  filterOf: (n: number) => Filter,
  events: number,
  dataOf: () => string,
): Case {
  return {
    title,
    async prepare(heavy) {
      await heavy.subscribe(subscriptions, (n) => ({ filter: filterOf(n) }));
      await heavy.subscribe(1);
    },
    async act(heavy) {
      const data = dataOf();
      let accepted = 0;
      for (let sent = 0; sent < events; sent++) accepted += (await heavy.publish(1, data)).length;
      await heavy.receive(accepted);
    },
  };
}

function inOneFetch(
  title: string,
  count: number,
  conditionOf: (subscription: number, n: number) => Filter,
): Case {
  return {
    title,
    async prepare(heavy) {
      await heavy.subscribe(99, (s) => ({ filter: anyOf(100, (n) => conditionOf(s, n)) }));
      await heavy.subscribe(1, () => ({ filter: { last: true } }));
    },
    async act(heavy, { producer }) {
      const eventOf = (n: number) =>
        JSON.stringify({ type: TYPE, tenant: heavy.id, data: { sku: `s${n}`, last: n === count - 1 } });
      await producer.send(
        times(count, (n) => ({ topic: 'hookyard.events', value: Buffer.from(eventOf(n)) })),
      );
      await heavy.receive(1);
    },
  };
}

export default {
  prefixes: filtering(
    '70,000 lines against 25 filters of 100 $prefix',
    25,
    (s) => anyOf(100, (n) => ({ 'lines.s': { $prefix: `#${s}-${n}` } })),
    1,
    () => lines(70_000),
  ),
  substrings: filtering(
    'Three such events against 99 filters of 100 $contains',
    99,
    () => anyOf(100, (n) => ({ 'lines.s': { $contains: `#${n}` } })),
    3,
    () => lines(70_000),
  ),
  elements: filtering(
    'One against 40 filters of 50 $elemMatch',
    40,
    (s) => anyOf(50, (n) => ({ lines: { $elemMatch: { s: `#${s}-${n}` } } })),
    1,
    () => lines(70_000),
  ),
  negations: filtering(
    'One against 3 filters of 50 $elemMatch that must try each line',
    3,
    () => anyOf(50, (n) => ({ lines: { $elemMatch: { [`t${n}`]: { $not: { $exists: false } } } } })),
    1,
    () => lines(70_000),
  ),
  needles: filtering(
    '1 MB of one letter against 99 needles of 60 KB',
    99,
    (s) => ({ text: { $contains: `${'a'.repeat(30_000)}${s}${'a'.repeat(30_000)}` } }),
    3,
    () => `{"text":"${'a'.repeat(1_000_000)}"}`,
  ),
  numbers: filtering(
    'Ten events of 170,000 numbers that no double holds',
    20,
    (s) => anyOf(100, (n) => ({ n: { $lt: -s - n } })),
    10,
    () => `{"n":[${times(170_000, () => '1e400').join()}]}`,
  ),
  paths: filtering(
    '99 filters of 100 conditions under a path of 25,000 names',
    99,
    (s) => ({ [times(25_000, () => 'a').join('.')]: anyOf(100, (n) => ({ [`b${n}`]: s })) }),
    20,
    () => '{"a":1}',
  ),
  'one-fetch': inOneFetch(
    '40,000 small events on Kafka against 99 filters of 100 conditions on one path',
    40_000,
    (s, n) => ({ sku: { $prefix: `${s}-${n}` } }),
  ),
  'many-paths': inOneFetch(
    '10,000 against 99 filters of 100 conditions, each on its own path',
    10_000,
    (s, n) => ({ [`f${n}`]: s }),
  ),
} satisfies Cases;
