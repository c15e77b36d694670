import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

/** Plays the partner: verifies each webhook with the standard library for it, and prints it. */
export class DemoReceiver extends EventEmitter<{ webhook: [] }> {
  secret = '';
  readonly #server = createServer((request, response) => {
    void text(request).then(
      (body) => {
        this.#print(request.headers as Record<string, string>, body);
        response.writeHead(204).end();
        this.emit('webhook');
      },
      () => response.destroy(),
    );
  });

  static async start(): Promise<DemoReceiver> {
    const receiver = new DemoReceiver();
    await once(receiver.#server.listen(0, '127.0.0.1').unref(), 'listening');
    return receiver;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}/webhooks`;
  }

  #print(headers: Record<string, string>, body: string): void {
    let verdict = 'its signature is valid';
    try {
      new Webhook(this.secret).verify(body, headers);
    } catch {
      verdict = 'its signature does not match the secret that this receiver holds';
    }
    const shown = Object.entries(headers).filter(([name]) => name.startsWith('webhook-'));
    const lines = [`POST ${this.url}`, ...shown.map(([name, value]) => `${name}: ${value}`), '', body];
    console.log(
      `\nThe demo partner received a webhook, and ${verdict}:\n\n${lines.map((line) => `  ${line}`).join('\n')}`,
    );
  }
}
