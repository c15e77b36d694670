import { EventEmitter, once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import type { AddressInfo, Socket } from 'node:net';

const WAIT_MS = 30_000;

export type Reply =
  | number
  | { status: number; headers?: http.OutgoingHttpHeaders; body?: string | Buffer }
  | 'hang'
  | 'reset'
  | ((response: http.ServerResponse) => void);

/** A function here is given the request. To write the response by hand, return a function from it. */
export type Script =
  Exclude<Reply, (response: never) => void> | ((request: Received) => Reply | Promise<Reply>);

export interface ReceiverOptions {
  /** Serve HTTPS with this key and certificate. */
  tls?: https.ServerOptions;
  /** The loopback address to listen on. */
  host?: string;
}

export class Received {
  readonly method: string;
  /** With the query. */
  readonly path: string;
  readonly headers: Record<string, string>;
  readonly at = Date.now();
  /** What the receiver answered, once it has. */
  status?: number;
  #json?: ReturnType<typeof JSON.parse>;

  constructor(
    request: http.IncomingMessage,
    readonly body: Buffer,
  ) {
    this.method = request.method!;
    this.path = request.url!;
    this.headers = request.headers as Record<string, string>;
  }

  get json() {
    return (this.#json ??= JSON.parse(this.body.toString()));
  }
}

/** A webhook receiver on loopback that records every request and answers as its script says. */
export class Receiver {
  /** In order of arrival. A request is here as soon as its body is, before it is answered. */
  readonly requests: Received[] = [];
  port = 0;
  openRequests = 0;
  peakOpenRequests = 0;
  /** Every connection ever accepted. */
  connections = 0;
  private readonly server: http.Server | https.Server;
  private readonly sockets = new Map<number, Socket>();
  private readonly arrivals = new EventEmitter().setMaxListeners(0);
  private readonly host: string;
  private script: Script = 200;

  constructor(private readonly options: ReceiverOptions) {
    this.host = options.host ?? '127.0.0.1';
    this.server = options.tls ? https.createServer(options.tls) : http.createServer();
    // Longer than a sender keeps a socket, so that no request meets one that is being closed.
    this.server.keepAliveTimeout = 120_000;
    this.server.on('request', (request, response) => this.receive(request, response));
    this.server.on('connection', (socket: Socket) => {
      const port = socket.remotePort ?? -this.connections;
      this.connections++;
      this.sockets.set(port, socket);
      socket.once('close', () => this.sockets.get(port) === socket && this.sockets.delete(port));
    });
  }

  get openSockets(): number {
    return this.sockets.size;
  }

  /** `host` names the receiver otherwise than by its address. */
  url(path = '/', host = this.host.includes(':') ? `[${this.host}]` : this.host): string {
    return `${this.options.tls ? 'https' : 'http'}://${host}:${this.port}${path}`;
  }

  /** Sets how requests are answered from now on. */
  reply(script: Script): void {
    this.script = script;
  }

  /** Gives all the matching requests, as soon as there are `count` of them. */
  waitFor(count: number, filter: (request: Received) => unknown = () => true): Promise<Received[]> {
    const gaveUp = new Error();
    return new Promise((resolve, reject) => {
      const finish = (settle: () => void) => {
        clearTimeout(timer);
        this.arrivals.off('change', check);
        settle();
      };
      const check = () => {
        if (this.requests.length < count) return;
        try {
          const matching = this.requests.filter(filter);
          if (matching.length >= count) finish(() => resolve(matching));
        } catch (error) {
          finish(() => reject(error));
        }
      };
      const timer = setTimeout(() => {
        gaveUp.message = `Waited ${WAIT_MS / 1000} s for ${count} matching requests. ${this.summary(filter)}`;
        finish(() => reject(gaveUp));
      }, WAIT_MS).unref();
      this.arrivals.on('change', check);
      check();
    });
  }

  /** Stops listening and cuts every connection. */
  async close(): Promise<void> {
    if (!this.server.listening) return;
    const closed = once(this.server.close(), 'close');
    for (const socket of this.sockets.values()) socket.destroy();
    await closed;
  }

  /** Listens again on the same port, with the same script and record. */
  async reopen(): Promise<void> {
    await once(this.server.listen({ port: this.port, host: this.host, backlog: 4096 }), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
  }

  private receive(request: http.IncomingMessage, response: http.ServerResponse): void {
    this.peakOpenRequests = Math.max(this.peakOpenRequests, ++this.openRequests);
    response.once('close', () => this.openRequests--);
    const chunks: Buffer[] = [];
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('end', async () => {
      const received = new Received(request, Buffer.concat(chunks));
      this.requests.push(received);
      const noteStatus = () => {
        if (!response.headersSent || received.status !== undefined) return;
        received.status = response.statusCode;
        this.arrivals.emit('change');
      };
      response.once('close', noteStatus);
      // The script runs first, so that a test which changes it on seeing this request changes only later ones.
      const reply = typeof this.script === 'function' ? this.script(received) : this.script;
      this.arrivals.emit('change');
      this.answer(typeof reply === 'object' && 'then' in reply ? await reply : reply, response);
      noteStatus();
    });
  }

  private answer(reply: Reply, response: http.ServerResponse): void {
    if (reply === 'hang' || response.destroyed) return;
    // Only the TCP socket can send a reset, and under TLS that is not the response's own.
    if (reply === 'reset') this.sockets.get(response.socket!.remotePort!)?.resetAndDestroy();
    else if (typeof reply === 'function') reply(response);
    else if (typeof reply === 'number') response.writeHead(reply).end();
    else response.writeHead(reply.status, reply.headers).end(reply.body);
  }

  private summary(filter: (request: Received) => unknown): string {
    const latest = this.requests.slice(-5).map(({ method, path, status, body }) => {
      return `\n  ${method} ${path} -> ${status ?? 'unanswered'}: ${body.toString('utf8', 0, 160)}`;
    });
    const matching = this.requests.filter(filter).length;
    return `${this.url()} got ${this.requests.length}, of which ${matching} match.${latest.join('')}`;
  }
}

export async function startReceiver(options: ReceiverOptions = {}): Promise<Receiver> {
  const receiver = new Receiver(options);
  await receiver.reopen();
  return receiver;
}
