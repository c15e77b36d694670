import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Workload } from '../workload.js';

export const SILENT_RECEIVERS = 50;
const TENANT = 'silent';
const BATCH = 200;

/** A tenant whose receivers take every request and never answer. `call(method, path, body)` acts as the operator. */
export class SilentTenant {
  owed = 0;
  #sockets = new Set();
  #server = createServer((socket) => {
    this.#sockets.add(socket.resume());
    socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
  });

  constructor(call, seed) {
    this.call = (method, path, body) => call(method, TENANT + path, body);
    this.workload = new Workload(seed, -1);
  }

  get openRequests() {
    return this.#sockets.size;
  }

  async start() {
    await once(this.#server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
    await this.call('PUT', '', {});
    for (let n = 0; n < SILENT_RECEIVERS; n++) {
      await this.call('POST', '/subscriptions', {
        url: `http://127.0.0.1:${this.#server.address().port}/${n}`,
        eventTypes: ['*'],
      });
    }
    return this;
  }

  /** Publishes until this many deliveries are owed, and waits until the API shows them all in the queue. */
  async oweUpTo(deliveries) {
    for (; this.owed < deliveries; this.owed += BATCH * SILENT_RECEIVERS) {
      const first = this.owed / SILENT_RECEIVERS;
      await this.call(
        'POST',
        '/events',
        Array.from({ length: BATCH }, (_, n) => JSON.parse(this.workload.restEvent(first + n))),
      );
    }
    for (const { id } of (await this.call('GET', '/subscriptions')).data) {
      while (
        (await this.call('GET', `/subscriptions/${id}/stats`)).backlog.count <
        this.owed / SILENT_RECEIVERS
      )
        await sleep(1000);
    }
  }

  close() {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }
}
