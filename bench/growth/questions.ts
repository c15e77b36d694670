import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Delivery, NewSubscription, Page, Stats } from '#client';
import { listen } from '../loopback.js';
import type { Product } from '../product.js';
import { percentile } from '../receiver/ledger.js';
import { EVENT_TYPE } from '../workload.js';

const RARE_TYPE = 'order.refunded';
const RARE_EVENTS = 200;
const ASKED_EACH = 20;

/** What a search of the full log has to dig for: a rare type, whose few deliveries are all dead. Gives their subscription. */
export async function buryRareDeliveries(product: Product): Promise<string> {
  const refusing = createServer((_, response) => response.writeHead(500).end());
  const port = await listen(refusing);
  try {
    const { id } = await product.call<NewSubscription>('POST', '/subscriptions', {
      url: `http://127.0.0.1:${port}/`,
      eventTypes: [RARE_TYPE],
      retry: { maxAttempts: 1 },
    });
    const events = Array.from({ length: RARE_EVENTS }, (_, n) => ({
      type: RARE_TYPE,
      key: `refund_${n}`,
      data: {},
    }));
    await product.call('POST', '/events', events);
    while ((await product.call<Stats>('GET', `/subscriptions/${id}/stats`)).totals.dead < RARE_EVENTS)
      await sleep(200);
    return id;
  } finally {
    refusing.close().closeAllConnections();
  }
}

/** The p95 in milliseconds of each of the log's pages, filters and stats. `middle` is a time halfway through the log. */
export async function askTheLog(
  product: Product,
  rare: string,
  middle: string,
  moreTexts: string[] = [],
): Promise<Record<string, number>> {
  const { data, nextCursor } = await product.call<Page<Delivery>>('GET', `/deliveries?until=${middle}`);
  const { id, eventId, key, subscriptionId: busy } = data[0]!;
  const texts = [
    id,
    eventId,
    key,
    EVENT_TYPE,
    'nothing',
    `${EVENT_TYPE}&status=dead`,
    `whk_${id.slice(4)}`,
    `att_${id.slice(4)}_1`,
    ...moreTexts,
  ];
  const filters = [
    '',
    `cursor=${nextCursor}`,
    `since=${middle}`,
    ...['succeeded', 'dead', 'failed', 'pending'].map((status) => `status=${status}`),
    ...[busy, rare].flatMap((subscription) =>
      [
        '',
        '&status=dead',
        '&status=succeeded',
        `&eventType=${EVENT_TYPE}`,
        `&eventType=${RARE_TYPE}`,
        `&key=${key}`,
      ].map((more) => `subscriptionId=${subscription}${more}`),
    ),
    ...[EVENT_TYPE, RARE_TYPE].flatMap((type) =>
      ['', '&status=dead', '&status=failed', '&status=succeeded'].map((more) => `eventType=${type}${more}`),
    ),
    `key=${key}`,
    `eventId=${eventId}`,
    ...texts.map((text) => `q=${text}`),
  ];
  const paths = [
    ...filters.map((filter) => `/deliveries?${filter}`),
    `/deliveries/${id}`,
    ...['', `type=${RARE_TYPE}`, `key=${key}`, `key=${key}&type=${RARE_TYPE}`, `until=${middle}`].map(
      (filter) => `/events?${filter}`,
    ),
    `/events/${eventId}`,
    `/events/${eventId}/journey`,
    '/subscriptions',
    ...['1h', '24h', '30d'].flatMap((window) => [
      `/stats?window=${window}`,
      `/subscriptions/${busy}/stats?window=${window}`,
    ]),
  ];

  const p95Ms: Record<string, number> = {};
  for (const path of paths)
    p95Ms[path.replace(busy, 'BUSY').replace(rare, 'RARE')] = await p95Of(() => product.call('GET', path));
  return p95Ms;
}

export function slowestOf(timings: [path: string, ms: number][]): [path: string, ms: number] {
  return timings.reduce((slowest, each) => (each[1] > slowest[1] ? each : slowest));
}

export async function p95Of(ask: () => Promise<unknown>): Promise<number> {
  const times = new Float64Array(ASKED_EACH);
  for (const n of times.keys()) {
    const startedAt = performance.now();
    await ask();
    times[n] = performance.now() - startedAt;
  }
  return percentile(times.sort(), 0.95);
}
