import { startCommanded } from '../commands.js';
import type { Product } from '../product.js';
import { EVENT_TYPE, TENANT } from '../workload.js';
import type { BystanderCommands, Waits } from './bystander-process.js';

export interface Bystander {
  start: () => Promise<void>;
  stop: () => Promise<Waits>;
  close: () => Promise<void>;
}

/** A tenant that publishes ten events a second, and times each from its publishing to its arrival. */
export async function startBystander(product: Product): Promise<Bystander> {
  const { port, ask, close } = await startCommanded<BystanderCommands>(
    'bystander',
    new URL('bystander-process.ts', import.meta.url),
  );
  await product.call('POST', '/subscriptions', {
    url: `http://127.0.0.1:${port}/`,
    eventTypes: [EVENT_TYPE],
  });
  return {
    start: () =>
      ask('start', { url: `${product.origin}/v1/tenants/${TENANT}/events`, key: product.publishingKey }),
    stop: () => ask('stop'),
    close,
  };
}
