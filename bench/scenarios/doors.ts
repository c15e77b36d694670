// The same events, through each way in.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Hookyard, OUTBOX_SQL } from '#client';
import { publishIn } from '#libs/client/src/outbox.js';
import { grpcFlood } from '../grpc.js';
import { flood } from '../lanes.js';
import type { Product } from '../product.js';
import { inBatches, restFlood, withMembers, type Extras, type Publisher } from '../publishers.js';
import type { Scenario } from '../work.js';
import { EVENT_TYPE, TENANT, type Workload } from '../workload.js';
import single from './single.js';

const BATCH = 100;
const EVENTS_A_TRANSACTION = 20;

export const withKey: Extras = () => ({ headers: { 'idempotency-key': randomUUID() } });

/** Svix has no order, and its clients make up an `Idempotency-Key` for each call. */
const svix =
  (members: () => string): Extras =>
  (workload, index) => ({
    path: `/api/v1/app/${TENANT}/msg`,
    headers: { 'idempotency-key': `auto_${randomUUID()}` },
    body: `{${members()}"eventType":"${EVENT_TYPE}","payload":${workload.data(index)}}`,
  });

const cloudEvent: Extras = (workload, index) => ({
  headers: {
    'ce-specversion': '1.0',
    'ce-id': randomUUID(),
    'ce-source': '/orders',
    'ce-type': EVENT_TYPE,
    'ce-partitionkey': workload.key(index),
  },
  body: workload.data(index),
});

const eventAt = (workload: Workload, index: number) => ({
  type: EVENT_TYPE,
  key: workload.key(index),
  dataJson: workload.data(index),
});
const done = () => Promise.resolve();

function command({ main, origin, publishingKey, databaseUrl }: Product, ...args: string[]) {
  const env = { HOOKYARD_URL: origin, HOOKYARD_API_KEY: publishingKey, HOOKYARD_OUTBOX_URL: databaseUrl };
  const child = spawn(process.execPath, [main, ...args], { env, stdio: ['pipe', 'ignore', 'inherit'] });
  return { child, exited: once(child, 'exit') };
}

/** The writing counts too, on the same PostgreSQL and the same cores. */
async function outbox(product: Product): Promise<Publisher> {
  const database = await product.connect();
  await database.query(OUTBOX_SQL);
  const { child, exited } = command(product, 'relay');
  return {
    publish: inBatches(EVENTS_A_TRANSACTION, async (workload, indexes) => {
      await database.query('BEGIN');
      await publishIn(
        database,
        indexes.map((index) => ({ tenant: TENANT, ...eventAt(workload, index) })),
      );
      await database.query('COMMIT');
    }),
    close: () => (child.kill(), exited.then(() => database.end())),
  };
}

const door = (
  title: string,
  setUp: (product: Product) => Publisher | Promise<Publisher>,
  more?: Partial<Scenario>,
): Scenario => ({
  ...single,
  title,
  beside: 'single',
  setUp: ({ product }) => setUp(product),
  ...more,
});
const unordered = { shape: { isUnordered: true } };

export const DOORS: Record<string, Scenario> = {
  idempotent: door('With an Idempotency-Key', (product) => restFlood(product, withKey)),
  'own-id': door("With the producer's own id", (product) =>
    restFlood(
      product,
      withMembers(() => `"id":"${randomUUID()}",`),
    ),
  ),
  cloudevents: door('As a binary CloudEvent', (product) => restFlood(product, cloudEvent)),
  svix: door(
    "By Svix's API",
    (product) =>
      restFlood(
        product,
        svix(() => ''),
      ),
    unordered,
  ),
  'svix-event-id': door(
    "By Svix's API, with an eventId",
    (product) =>
      restFlood(
        product,
        svix(() => `"eventId":"${randomUUID()}",`),
      ),
    unordered,
  ),
  grpc: door("By gRPC's Publish", (product) => grpcFlood(product, 'Publish')),
  client: door('By the client', ({ origin: url, publishingKey: key }) => {
    const { events } = new Hookyard({ url, key });
    return {
      publish: (workload, count) =>
        flood(
          (index) => index < count,
          (index) => events.publish(TENANT, eventAt(workload, index)),
        ),
      close: done,
    };
  }),
  relay: door('Through the outbox and its relay', outbox, { needs: 'a relay' }),
  batch: door(`${BATCH} events a request`, (product) => ({
    publish: inBatches(BATCH, (workload, indexes) =>
      product.call('POST', '/events', `[${indexes.map((index) => workload.restEvent(index)).join()}]`),
    ),
    close: done,
  })),
  'grpc-batch': door('The same by PublishBatch', (product) => grpcFlood(product, 'PublishBatch', BATCH), {
    beside: 'batch',
  }),
  'grpc-stream': door('The same by PublishStream', (product) => grpcFlood(product, 'PublishStream', BATCH), {
    beside: 'batch',
  }),
  cli: door(
    'By hookyard publish, with its start',
    (product) => ({
      async publish(workload, count) {
        const { child, exited } = command(product, 'publish', '--tenant', TENANT);
        child.stdin.end(Array.from({ length: count }, (_, index) => workload.restEvent(index)).join('\n'));
        if ((await exited)[0] !== 0) throw new Error('hookyard publish failed.');
      },
      close: done,
    }),
    { beside: 'batch' },
  ),
};
