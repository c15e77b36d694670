// The bystander publishes and receives in a process of its own, so that the heavy tenant's driver cannot delay it.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { obey } from '../commands.js';
import { listen } from '../loopback.js';

const EVERY_MS = 100;
const PATIENCE_MS = 30_000;

export interface Waits {
  events: number;
  worstMs: number;
  missing: number;
}

/** When each event that has not arrived was due to be published. */
const owed = new Map<number, number>();
let waits: number[] = [];
let timer: NodeJS.Timeout | undefined;
let count = 0;

const server = createServer((incoming, response) => {
  void json(incoming).then((body) => {
    const { n } = (body as { data: { n: number } }).data;
    const dueAt = owed.get(n);
    if (dueAt !== undefined) waits.push(performance.now() - dueAt);
    owed.delete(n);
    response.end();
  });
});
server.keepAliveTimeout = 120_000;

const commands = {
  start({ url, key }: { url: string; key: string }) {
    waits = [];
    timer = setInterval(() => {
      owed.set(++count, performance.now());
      const body = JSON.stringify({ type: 'order.shipped', data: { n: count } });
      // An event that is refused never arrives, and counts as missing.
      request(url, { method: 'POST', headers: { authorization: `Bearer ${key}` }, body })
        .then((answer) => answer.body.dump())
        .catch(() => undefined);
    }, EVERY_MS);
  },
  async stop(): Promise<Waits> {
    clearInterval(timer);
    for (let waited = 0; owed.size > 0 && waited < PATIENCE_MS; waited += 20) await sleep(20);
    const missing = owed.size;
    owed.clear();
    return { events: waits.length, worstMs: Math.max(0, ...waits), missing };
  },
};

export type BystanderCommands = typeof commands;

obey(commands, await listen(server));
