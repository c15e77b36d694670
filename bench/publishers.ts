import { setTimeout as sleep } from 'node:timers/promises';
import type { OutgoingRecord } from '#kafka';
import { flood, Lanes } from './lanes.js';
import type { Product } from './product.js';
import { TENANT, type Workload } from './workload.js';

const KAFKA_BATCH = 500;

export interface Publisher {
  /** Ends when all is acknowledged. */
  publish: (workload: Workload, count: number) => Promise<unknown>;
  close: () => Promise<void>;
}

type Schedule = (count: number, send: (index: number) => Promise<void>) => Promise<unknown>;
type Content = (workload: Workload, index: number) => Pick<OutgoingRecord, 'value' | 'headers'>;

export interface Post {
  path: string;
  headers: Record<string, string>;
  body: string | Buffer;
}

/** Gives what differs from the plain publish of an event. */
export type Extras = (workload: Workload, index: number) => Partial<Post>;

const PATH = `/v1/tenants/${TENANT}/events`;

function restPublisher(product: Product, publish: Schedule, extras?: Extras): Publisher {
  const lanes = new Lanes(product.origin);
  return {
    publish(workload, count) {
      const plain = { authorization: `Bearer ${product.publishingKey}`, 'content-type': 'application/json' };
      return publish(count, (index) => {
        const { path = PATH, headers, body = workload.restEvent(index) } = extras?.(workload, index) ?? {};
        return lanes.post(index, path, headers ? { ...plain, ...headers } : plain, body);
      });
    },
    close: () => lanes.close(),
  };
}

/** `members` is JSON text that ends in a comma. */
export const withMembers =
  (members: () => string): Extras =>
  (workload, index) => ({ body: workload.restEvent(index, members()) });

/** Sends the events so many at a time, each lot once the last is acknowledged, which keeps their order. */
export function inBatches(
  size: number,
  send: (workload: Workload, indexes: number[]) => Promise<unknown>,
): Publisher['publish'] {
  return async (workload, count) => {
    for (let first = 0; first < count; first += size)
      await send(
        workload,
        Array.from({ length: Math.min(size, count - first) }, (_, n) => first + n),
      );
  };
}

/** One event a request, as fast as the gateway answers. */
export function restFlood(product: Product, extras?: Extras): Publisher {
  return restPublisher(product, (count, send) => flood((index) => index < count, send), extras);
}

/** One event a request, on a schedule that slow answers do not hold back. */
export function restAtRate(product: Product, perSecond: number): Publisher {
  return restPublisher(product, async (count, send) => {
    const startedAt = performance.now();
    const answers = [];
    let failure: Error | undefined;
    for (let index = 0; index < count && !failure; index++) {
      const wait = startedAt + (index * 1000) / perSecond - performance.now();
      if (wait > 0) await sleep(wait);
      answers.push(send(index).catch((error: Error) => (failure ??= error)));
    }
    await Promise.all(answers);
    if (failure) throw failure;
  });
}

const asEnvelope: Content = (workload, index) => ({ value: Buffer.from(workload.kafkaEvent(index)) });

/** Batches straight to a topic, one at a time. */
export function kafkaFlood(product: Product, topic = 'hookyard.events', contentOf = asEnvelope): Publisher {
  const kafka = product.kafka('warn');
  const producer = kafka.producer();
  return {
    publish: inBatches(KAFKA_BATCH, (workload, indexes) =>
      producer.send(
        indexes.map((index) => ({ topic, key: workload.key(index), ...contentOf(workload, index) })),
      ),
    ),
    close: () => kafka.close(),
  };
}
