import { gzipSync } from 'node:zlib';
import type { Case, Cases, Scene } from './case.js';
import { times, type HeavyTenant } from './heavy-tenant.js';

/** `publish` gives the number of deliveries to wait for. */
function underSchema(
  title: string,
  type: string,
  schema: object,
  publish: (heavy: HeavyTenant, type: string, scene: Scene) => Promise<number>,
): Case {
  return {
    title,
    async prepare(heavy) {
      await heavy.product.callApi('PUT', `event-types/${type}`, { schema });
      await heavy.subscribe(1, () => ({ eventTypes: [type] }));
    },
    act: async (heavy, scene) => heavy.receive(await publish(heavy, type, scene)),
    finish: (heavy) => heavy.product.callApi('DELETE', `event-types/${type}`),
  };
}

const BACKTRACKS = `"${'a'.repeat(40)}!"`;

export default {
  'unique-items': underSchema(
    '100 events of 1,200 objects under uniqueItems',
    'lines.checked',
    { type: 'array', uniqueItems: true },
    async (heavy, type) =>
      (await heavy.publish(100, JSON.stringify(times(1200, (n) => ({ n }))), type)).length,
  ),
  patterns: underSchema(
    '50 events by REST and 100 on Kafka against a pattern that backtracks',
    'text.checked',
    { pattern: '^(a+)+$' },
    async (heavy, type, { producer }) => {
      const recordOf = (data: string) => ({
        topic: 'hookyard.events',
        value: Buffer.from(`{"type":"${type}","tenant":"${heavy.id}","data":${data}}`),
      });
      await producer.send([...times(100, () => recordOf(BACKTRACKS)), recordOf('"aaa"')]);
      await Promise.all(times(50, () => heavy.publish(1, BACKTRACKS, type)));
      return 1;
    },
  ),
  uploads: {
    title: '130 requests of 8 MB at once, each with a fault at its end',
    act(heavy) {
      const event = `{"type":"a","data":[${times(330_000, () => '[]').join()}]}`;
      const body = Buffer.from(`[${times(8, () => event).join()},{}]`);
      return Promise.all(times(130, () => heavy.call('POST', '/events', body)));
    },
  },
  compressed: {
    title: '20 compressed requests that expand to 7 MB of unknown members',
    act(heavy) {
      const event = `{${times(80_000, (n) => `"m${n}":0`).join()}}`;
      const body = gzipSync(`[${times(8, () => event).join()}]`);
      return Promise.all(
        times(20, () => heavy.call('POST', '/events', body, { 'content-encoding': 'gzip' })),
      );
    },
  },
} satisfies Cases;
