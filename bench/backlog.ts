import { setTimeout as sleep } from 'node:timers/promises';
import type { NewSubscriptionInput } from '#client';
import type { Product } from './product.js';
import { kafkaFlood } from './publishers.js';
import { EVENT_TYPE, SECRET, type Workload } from './workload.js';

async function untilQueued(product: Product, count: number): Promise<void> {
  // A count of the whole queue would take the cores from what is measured.
  const query =
    count === 0
      ? 'SELECT count(*)::int FROM (SELECT FROM delivery.queue LIMIT 1) q'
      : 'SELECT count(*)::int FROM delivery.queue';
  const client = await product.connect();
  while ((await client.query<{ count: number }>(query)).rows[0]!.count !== count)
    await sleep(count === 0 ? 25 : 200);
  await client.end();
}

/** Gives deliveries a second, from the enabling of a subscription that is owed `count` until the last result is stored. */
export async function drainRate(
  product: Product,
  target: Partial<NewSubscriptionInput>,
  workload: Workload,
  count: number,
  consume?: (id: string, done: AbortSignal) => Promise<unknown>,
): Promise<number> {
  const { id } = await product.call<{ id: string }>('POST', '/subscriptions', {
    ...target,
    eventTypes: [EVENT_TYPE],
    secret: SECRET,
  });
  await product.call('PATCH', `/subscriptions/${id}`, { enabled: false });
  const publisher = kafkaFlood(product);
  await publisher.publish(workload, count).finally(publisher.close);
  await untilQueued(product, count);
  const done = new AbortController();
  await product.call('PATCH', `/subscriptions/${id}`, { enabled: true });
  const startedAt = performance.now();
  const consuming = consume?.(id, done.signal);
  await Promise.race([untilQueued(product, 0), ...(consuming ? [consuming] : [])]);
  const seconds = (performance.now() - startedAt) / 1000;
  done.abort();
  await consuming;
  await product.call('DELETE', `/subscriptions/${id}`);
  return count / seconds;
}
