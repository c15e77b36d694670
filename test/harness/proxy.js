import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP proxy between two loopback ports, which can break its connections as a network does. */
export class Proxy {
  port = 0;
  /** How many answers `loseAnswers` has swallowed. */
  lostAnswers = 0;
  #links = new Set();
  #silent = new WeakSet();
  #refusing = false;
  #hanging = false;
  #losing;
  #server = createServer({ noDelay: true }, (client) => this.#link(client));

  constructor(targetPort) {
    this.targetPort = targetPort;
  }

  static async start(targetPort, port = 0) {
    const proxy = new Proxy(targetPort);
    await once(proxy.#server.listen(port, '127.0.0.1'), 'listening');
    proxy.port = proxy.#server.address().port;
    return proxy;
  }

  /** Resets every open connection. */
  cut() {
    for (const end of this.#links) end();
  }

  /** Cuts, and lets nothing through until `heal`. */
  refuse() {
    this.#refusing = true;
    this.cut();
  }

  /** Until `heal`, a write that passes the test reaches the server, and the connection is cut when its answer comes. */
  loseAnswers(test = () => true) {
    this.#losing = test;
  }

  /** The connections that are open now stay open, and bring no more answers. */
  silence() {
    for (const end of this.#links) this.#silent.add(end);
  }

  /** As `silence`, also for the connections that are opened until `heal`. */
  hang() {
    this.#hanging = true;
    this.silence();
  }

  heal() {
    this.#refusing = this.#hanging = false;
    this.#losing = undefined;
  }

  async close() {
    this.refuse();
    await once(this.#server.close(), 'close');
  }

  #link(client) {
    if (this.#refusing) return client.destroy();
    const server = connect({ host: '127.0.0.1', port: this.targetPort, noDelay: true });
    const end = () => {
      this.#links.delete(end);
      client.destroy();
      server.destroy();
    };
    this.#links.add(end);
    if (this.#hanging) this.#silent.add(end);
    let doomed = false;
    client.on('data', (bytes) => (doomed ||= this.#losing?.(bytes) ?? false)).pipe(server);
    server.on('data', (bytes) => {
      if (this.#silent.has(end)) return;
      if (!doomed) return client.write(bytes);
      this.lostAnswers++;
      end();
    });
    client.on('error', end).on('close', end);
    server.on('error', end).on('close', () => this.#silent.has(end) || client.end(end));
  }
}
