import { setTimeout as sleep } from 'node:timers/promises';
import { Hookyard } from '#client';
import type { Arrived } from './kinds.js';

/** A consumer in the shape of a place, for the tests that all kinds share. Its "proxy" says how it answers. */
export function pullingPlace() {
  const arrived: Arrived[] = [];
  const stop = new AbortController();
  let answer: 'ack' | 'nack' | undefined = 'nack';
  return {
    destination: { type: 'pull' },
    proxy: {
      refuse: () => (answer = 'nack'),
      hang: () => (answer = undefined),
      heal: () => (answer = 'ack'),
    },
    create: async () => void (answer = 'ack'),
    read: async () => arrived,
    close: () => stop.abort(),
    async start(url: string, key: string, path: { tenant: string; id: string }) {
      const client = new Hookyard({ url, key, retries: 0 });
      while (!stop.signal.aborted) {
        try {
          const { data } = await client.call('pull', path, { body: { wait: '30s' }, signal: stop.signal });
          if (answer !== 'nack')
            arrived.push(...data.map(({ headers, body }) => ({ headers, text: body, bodies: [body] })));
          if (answer)
            await client.call(answer, path, { body: { receipts: data.map(({ receipt }) => receipt) } });
        } catch {
          await sleep(200);
        }
      }
    },
  };
}
