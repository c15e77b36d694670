// Other events than the usual ones, other numbers of tenants, and features that cost something for each event.
import { grpcFlood } from '../grpc.js';
import type { Product } from '../product.js';
import { kafkaFlood, restFlood, withMembers, type Extras, type Publisher } from '../publishers.js';
import type { Scenario } from '../work.js';
import { EVENT_TYPE, FILTER, SECRET, type Workload } from '../workload.js';
import { withKey } from './doors.js';
import fanOut from './fan-out.js';
import kafka from './kafka.js';
import single from './single.js';

const TENANTS = 128;
const LARGE = { events: 2000, warmUpEvents: 1000, shape: { bodyBytes: 64 * 1024 } };
const subscribed = new WeakMap<Product, Set<string>>();

/** Each gets one subscription, which stays for later rounds. */
async function addTenants(product: Product, ids: string[], urlAt: (place: number) => string): Promise<void> {
  const known = subscribed.get(product) ?? new Set();
  subscribed.set(product, known);
  for (const [place, id] of ids.entries()) {
    if (known.has(id)) continue;
    await product.callTenants('PUT', id, {});
    await product.callTenants('POST', `${id}/subscriptions`, {
      url: urlAt(place),
      eventTypes: [EVENT_TYPE],
      filter: FILTER,
      secret: SECRET,
    });
    known.add(id);
  }
}

const named = (prefix: string, count: number) => Array.from({ length: count }, (_, n) => `${prefix}${n}`);
const tenantOf = (workload: Workload, index: number) => `shop${workload.keyNumber(index) % TENANTS}`;
const asOperator = ({ adminKey }: Product) => ({ authorization: `Bearer ${adminKey}` });

/** Each key belongs to one of the tenants. */
const amongTenants =
  (publisherOf: (product: Product) => Publisher): Scenario['setUp'] =>
  async ({ product, receiver }) => {
    await addTenants(product, named('shop', TENANTS), () => receiver.url(0));
    return publisherOf(product);
  };

const toEachTenant = (extras?: Extras) =>
  amongTenants((product) =>
    restFlood(product, (workload, index) => ({
      path: `/v1/tenants/${tenantOf(workload, index)}/events`,
      headers: { ...asOperator(product), ...extras?.(workload, index).headers },
    })),
  );

/** Gives the events' type this entry in the catalog, until the publisher closes. */
export async function withType(product: Product, entry: object, publisher: Publisher): Promise<Publisher> {
  await product.callApi('PUT', `event-types/${EVENT_TYPE}`, entry);
  return {
    ...publisher,
    close: () => publisher.close().then(() => product.callApi('DELETE', `event-types/${EVENT_TYPE}`)),
  };
}

const money = {
  type: 'object',
  required: ['amount'],
  properties: { amount: { type: 'number', minimum: 0 }, currency: { enum: ['EUR'] } },
};
const line = {
  type: 'object',
  required: ['sku'],
  properties: { sku: { type: 'string', pattern: '^[\\w-]+$' }, price: money },
};
const schema = { type: 'object', properties: { lines: { type: 'array', items: line } } };
const nested = { ...single, title: 'Nested JSON', beside: 'single', shape: { isNested: true } };

export const LOADS: Record<string, Scenario> = {
  'one-key': { ...single, title: "One key's events", beside: 'single', shape: { hasOneKey: true } },
  nested,
  schema: {
    ...nested,
    title: 'The same, checked by a schema',
    beside: 'nested',
    setUp: ({ product }) => withType(product, { schema }, restFlood(product)),
  },
  large: { ...single, ...LARGE, title: '64 KiB events' },
  'large-grpc': {
    ...single,
    ...LARGE,
    title: 'The same by gRPC',
    beside: 'large',
    setUp: ({ product }) => grpcFlood(product, 'Publish'),
  },
  'large-kafka': { ...kafka, ...LARGE, title: 'The same from Kafka', beside: 'large' },
  tenants: { ...single, title: `Among ${TENANTS} tenants`, beside: 'single', setUp: toEachTenant() },
  'tenants-idempotent': {
    ...single,
    title: 'The same with an Idempotency-Key',
    beside: 'tenants',
    setUp: toEachTenant(withKey),
  },
  'tenants-kafka': {
    ...kafka,
    title: 'The same from Kafka',
    beside: 'kafka',
    setUp: amongTenants((product) =>
      kafkaFlood(product, undefined, (workload, index) => ({
        value: Buffer.from(workload.kafkaEvent(index, tenantOf(workload, index))),
      })),
    ),
  },
  due: {
    ...single,
    title: 'With a deliverAt that has come',
    beside: 'single',
    needs: 'audiences',
    setUp: ({ product }) =>
      restFlood(
        product,
        withMembers(() => `"deliverAt":"${new Date().toISOString()}",`),
      ),
  },
  audience: {
    ...fanOut,
    title: 'One event to 10 tenants',
    beside: 'fan-out',
    needs: 'audiences',
    async setUp({ product, receiver }) {
      const tenants = named('party', fanOut.subscriptions);
      await addTenants(product, tenants, receiver.url);
      const members = `"tenants":${JSON.stringify(tenants)},`;
      return restFlood(product, (workload, index) => ({
        path: '/v1/events',
        headers: asOperator(product),
        body: workload.restEvent(index, members),
      }));
    },
  },
  'fan-out-batches': {
    ...fanOut,
    title: 'Fan-out to 10, in batches',
    beside: 'fan-out',
    fields: { dialect: 'batched', batch: { maxEvents: 100 } },
    prepare: (product) =>
      product.callApi('PUT', 'dialects/batched', {
        extends: 'standard',
        batch: { contentType: 'application/json' },
      }),
  },
};
