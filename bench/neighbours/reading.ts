import { sortableId } from '#values';
import { staged, type Case, type Cases } from './case.js';
import { times, TYPE, type HeavyTenant } from './heavy-tenant.js';
import { anyOf, type Filter } from './routing.js';

async function publishAndWait(heavy: HeavyTenant, data: string) {
  const [id] = await heavy.publish(1, data);
  await heavy.until('the log', () => heavy.asOperator('GET', `/events/${id}`).catch(() => false));
  return id;
}

function journeys(
  title: string,
  subscriptions: number,
  filterOf: (n: number) => Filter,
  data: string,
  count: number,
): Case {
  return staged({
    title,
    async prepare(heavy) {
      await heavy.subscribe(subscriptions, (s) => ({ filter: filterOf(s) }));
      return publishAndWait(heavy, data);
    },
    act(heavy, _, event) {
      return Promise.all(times(count, () => heavy.call('GET', `/events/${event}/journey`)));
    },
  });
}

const longList = (s: number) => ({ sku: times(6000, (n) => `${s}-${n}`) });

/** Two types that each have 50,000 events, and a subscription to each. */
const FILL_LOG = `
  WITH events AS (
    INSERT INTO delivery.event_log (received_at, tenant, id, ref, type, timestamp, hash, data)
    SELECT now(), $1, 'e' || n, $2 || lpad(n::text, $3, '0'), 'type.' || n % 2, '', '', '{}' FROM generate_series(1, 100000) n
    RETURNING id, ref, CASE type WHEN 'type.0' THEN $4 ELSE $5 END AS subscription
  )
  INSERT INTO delivery.delivery_log (created_at, updated_at, attempt_count, tenant, id, subscription_id)
  SELECT now(), now(), 1, $1, ref || '1', subscription FROM events`;

export default {
  journey: journeys(
    'The journey of a 500 KB event past 20 filters of 20 $contains',
    20,
    (s) => ({ $and: times(20, (n) => ({ 'lines.sku': { $contains: `#${s}-${n}` } })) }),
    JSON.stringify({ lines: times(30_000, (n) => ({ sku: `s${n}` })) }),
    1,
  ),
  journeys: journeys('Ten journeys at once past 100 filters of 60 KB', 100, longList, '{"sku":"none"}', 10),
  lists: {
    title: '60 lists at once of 100 subscriptions with filters of 60 KB',
    prepare: (heavy) => heavy.subscribe(100, (s) => ({ filter: longList(s) })),
    act: (heavy) => Promise.all(times(60, () => heavy.call('GET', '/subscriptions?limit=1000'))),
  },
  changes: staged({
    title: '110 changes at once to a 60 KB filter with a history of 300',
    async prepare(heavy) {
      const id = await heavy.subscribeOne({ filter: anyOf(1, () => ({ a: 1 })) });
      const path = `/subscriptions/${id}`;
      for (let n = 0; n < 300; n++) await heavy.asOperator('PATCH', path, { filter: longList(n % 9) });
      return path;
    },
    async act(heavy, _, path) {
      await Promise.all(times(110, (n) => heavy.call('PATCH', path, { filter: longList(n % 7) })));
      await heavy.call('GET', `${path}/history?limit=1000`);
    },
  }),
  searches: staged({
    title: '100 searches and 100 stats at once, for a subscription and a type that never meet',
    async prepare(heavy) {
      const subscriptions = (await heavy.subscribe(2, () => ({ eventTypes: [TYPE] }))).map(({ id }) => id);
      const ref = sortableId(Date.now());
      await heavy.product.sql(FILL_LOG, [heavy.id, ref.slice(0, 10), ref.length - 10, ...subscriptions]);
      return subscriptions;
    },
    act(heavy, _, subscriptions) {
      const paths = [`/deliveries?subscriptionId=${subscriptions[0]}&eventType=type.1`, '/stats?window=30d'];
      return Promise.all(times(200, (n) => heavy.call('GET', paths[n % 2]!)));
    },
  }),
} satisfies Cases;
