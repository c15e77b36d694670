import { setTimeout as sleep } from 'node:timers/promises';
import type { OutgoingRecord } from '#kafka';
import { Lanes } from './lanes.js';
import type { Product } from './product.js';
import { TENANT, type Workload } from './workload.js';

const KAFKA_BATCH = 500;

export interface Publisher {
  /** Ends when all is acknowledged. */
  publish: (workload: Workload, count: number) => Promise<unknown>;
  close: () => Promise<void>;
}

type Schedule = (lanes: Lanes, count: number, send: (index: number) => Promise<void>) => Promise<unknown>;
type Content = (workload: Workload, index: number) => Pick<OutgoingRecord, 'value' | 'headers'>;

/** What a request has besides the plain event. */
interface Extras {
  members?: string;
  headers?(): Record<string, string>;
}

function restPublisher(product: Product, publish: Schedule, extras: Extras = {}): Publisher {
  const lanes = new Lanes(product.origin);
  const path = `/v1/tenants/${TENANT}/events`;
  return {
    publish(workload, count) {
      const headers = {
        authorization: `Bearer ${product.publishingKey}`,
        'content-type': 'application/json',
      };
      return publish(lanes, count, (index) =>
        lanes.post(
          index,
          path,
          extras.headers ? { ...headers, ...extras.headers() } : headers,
          workload.restEvent(index, extras.members),
        ),
      );
    },
    close: () => lanes.close(),
  };
}

/** One event a request, as fast as the gateway answers. */
export function restFlood(product: Product, extras?: Extras): Publisher {
  return restPublisher(product, (lanes, count, send) => lanes.flood((index) => index < count, send), extras);
}

/** One event a request, on a schedule that slow answers do not hold back. */
export function restAtRate(product: Product, perSecond: number): Publisher {
  return restPublisher(product, async (_, count, send) => {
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
    async publish(workload, count) {
      for (let first = 0; first < count; first += KAFKA_BATCH) {
        const records = Array.from({ length: Math.min(KAFKA_BATCH, count - first) }, (_, n) => ({
          topic,
          key: workload.key(first + n),
          ...contentOf(workload, first + n),
        }));
        await producer.send(records);
      }
    },
    close: () => kafka.close(),
  };
}
