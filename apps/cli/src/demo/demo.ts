import { once } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { generateSecret } from '#dialects';
import type { Runtime } from '#runtime';
import { required } from '#settings';
import { SetupError } from '#values';
import { readPrivate, writePrivate } from '../running/private-files.js';
import { DemoReceiver } from './receiver.js';

interface DemoState {
  subscription: string;
  secret: string;
}

type Call = (method: string, path: string, body: object) => Promise<Response>;

const TENANT_PATH = '/v1/tenants/demo';
const FILTER = { shipping_method: 'express' };
const PATIENCE_MS = 60_000;

function order(id: string, method: string): { type: string; key: string; data: object } {
  return { type: 'order.shipped', key: id, data: { order_id: id, shipping_method: method } };
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

async function subscribe(call: Call, url: string): Promise<DemoState> {
  const secret = generateSecret();
  await call('PUT', '', { name: 'Demo partner' });
  const answer = await call('POST', '/subscriptions', {
    name: 'Express orders',
    url,
    eventTypes: ['order.shipped'],
    filter: FILTER,
    secret,
  });
  const { id, detail } = (await answer.json()) as { id: string; detail: string };
  if (!answer.ok) throw new SetupError(`The demo subscription could not be made: ${detail}`);
  return { subscription: id, secret };
}

async function sendFirstWebhook({ producer, topics }: Runtime, receiver: DemoReceiver): Promise<void> {
  console.log(`\nTenant "demo" has subscribed to order.shipped with the filter ${JSON.stringify(FILTER)}.`);
  console.log(
    `A module puts two orders on the Kafka topic ${topics.events}: ord_1 by ground, ord_2 by express.`,
  );
  const records = [order('ord_1', 'ground'), order('ord_2', 'express')].map((event) => ({
    topic: topics.events,
    key: event.key,
    value: Buffer.from(JSON.stringify({ ...event, tenant: 'demo', module: 'fulfillment' })),
  }));
  const arrival = once(receiver, 'webhook', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {
    throw new SetupError(
      'The demo webhook did not arrive. Start again with HOOKYARD_LOG_LEVEL=debug to see why.',
    );
  });
  await Promise.all([producer.send(records), arrival]);
}

/** Sends the first webhook on a new data folder, keeps the demo partner listening, and gives a curl to try. */
export async function runDemo(runtime: Runtime, origin: string): Promise<string> {
  const { dataDir } = runtime.settings;
  const authorization = `Bearer ${required(runtime.settings, 'adminKey')}`;
  const call: Call = (method, path, body) =>
    fetch(origin + TENANT_PATH + path, { method, headers: { authorization }, body: JSON.stringify(body) });
  const curl = (path: string): string =>
    `  curl ${origin}${path} \\\n    -H ${quoted(`Authorization: ${authorization}`)}`;

  const receiver = await DemoReceiver.start();
  const file = join(dataDir, 'demo.json');
  const earlier = await readPrivate<DemoState>(file);
  const state = earlier ?? (await subscribe(call, receiver.url));
  receiver.secret = state.secret;
  if (!earlier) {
    await mkdir(dataDir, { recursive: true, mode: 0o700 });
    await writePrivate(file, state);
    await sendFirstWebhook(runtime, receiver);
  } else if (!(await followReceiver(runtime, call, state, receiver.url))) {
    return curl('/v1/tenants');
  }
  return `${curl(`${TENANT_PATH}/events`)} \\\n    -H 'Content-Type: application/json' \\\n    -d ${quoted(JSON.stringify(order('ord_3', 'express')))}`;
}

/** The receiver has a new port at each start. A subscription that the user has deleted or pointed elsewhere is left alone. */
async function followReceiver(
  { directory }: Runtime,
  call: Call,
  { subscription }: DemoState,
  url: string,
): Promise<boolean> {
  const current = directory.snapshot.subscription(subscription)?.url ?? '';
  const isOurs = current.replace(/:\d+\//, '/') === url.replace(/:\d+\//, '/');
  return isOurs && (await call('PATCH', `/subscriptions/${subscription}`, { url })).ok;
}

/** A link into the demo partner's dashboard, unless the user has deleted that tenant. */
export async function demoPortalLink(origin: string, adminKey: string): Promise<string | undefined> {
  const answer = await fetch(`${origin}${TENANT_PATH}/portal-links`, {
    method: 'POST',
    headers: { authorization: `Bearer ${adminKey}` },
    body: JSON.stringify({ permissions: ['edit'], expiresIn: '30d' }),
  });
  return ((await answer.json()) as { url?: string }).url;
}
