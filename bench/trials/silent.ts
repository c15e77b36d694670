import { createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page, Stats, Subscription } from '#client';
import { listen } from '../loopback.js';
import { Workload } from '../workload.js';
import type { Call } from './cluster.js';

export const SILENT_RECEIVERS = 50;
const TENANT = 'silent';
const BATCH = 200;

/** A tenant whose receivers take every request and never answer. */
export class SilentTenant {
  owed = 0;
  readonly call: Call;
  readonly workload: Workload;
  #sockets = new Set<Socket>();
  #server = createServer((socket) => {
    this.#sockets.add(socket.resume());
    socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
  });

  constructor(call: Call, seed: string) {
    this.call = (method, path, body) => call(method, TENANT + path, body);
    this.workload = new Workload(seed, -1);
  }

  get openRequests(): number {
    return this.#sockets.size;
  }

  async start(): Promise<this> {
    const port = await listen(this.#server);
    await this.call('PUT', '', {});
    for (let n = 0; n < SILENT_RECEIVERS; n++) {
      await this.call('POST', '/subscriptions', {
        url: `http://127.0.0.1:${port}/${n}`,
        eventTypes: ['*'],
      });
    }
    return this;
  }

  /** Publishes until this many deliveries are owed, and waits until the API shows them all in the queue. */
  async oweUpTo(deliveries: number): Promise<void> {
    for (; this.owed < deliveries; this.owed += BATCH * SILENT_RECEIVERS) {
      const first = this.owed / SILENT_RECEIVERS;
      await this.call(
        'POST',
        '/events',
        Array.from({ length: BATCH }, (_, n): unknown => JSON.parse(this.workload.restEvent(first + n))),
      );
    }
    for (const { id } of (await this.call<Page<Subscription>>('GET', '/subscriptions')).data) {
      while (
        (await this.call<Stats>('GET', `/subscriptions/${id}/stats`)).backlog.count <
        this.owed / SILENT_RECEIVERS
      )
        await sleep(1000);
    }
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }
}
