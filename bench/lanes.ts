import { Client } from 'undici';
import { LANES } from './workload.js';

/** One connection for each lane. Event `index` goes in lane `index % LANES`, which keeps a key in order. */
export class Lanes {
  readonly clients: Client[];

  constructor(origin: string) {
    const options = { headersTimeout: 30_000, bodyTimeout: 30_000 };
    this.clients = Array.from({ length: LANES }, () => new Client(origin, options));
  }

  /** Sends once the lane's earlier requests are answered. Rejects unless the answer is a 2xx. */
  post(index: number, path: string, headers: Record<string, string>, body: string | Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      let status = 0;
      let text = '';
      this.clients[index % LANES]!.dispatch(
        { method: 'POST', path, headers, body },
        {
          onConnect() {},
          onHeaders(code) {
            status = code;
            return true;
          },
          onData(chunk) {
            if (status >= 300) text += chunk.toString();
            return true;
          },
          onComplete: () =>
            status < 300 ? resolve() : reject(new Error(`POST ${path} got ${status}: ${text}`)),
          onError: reject,
        },
      );
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.clients.map((client) => client.destroy()));
  }
}

/** Calls `send(index)` in every lane, back to back, while `more(index)` holds. Gives the number sent. */
export async function flood(
  more: (index: number) => boolean,
  send: (index: number) => Promise<unknown>,
): Promise<number> {
  let sent = 0;
  const lanes = Array.from({ length: LANES }, async (_, lane) => {
    for (let index = lane; more(index); index += LANES, sent++) await send(index);
  });
  await Promise.all(lanes);
  return sent;
}
