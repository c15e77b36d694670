import type { Socket } from 'node:net';
import { KafkaRefusedError, KafkaUnavailableError } from '../errors.js';
import { isTlsRefusal, openSocket, type Endpoint } from './endpoint.js';
import { connectBroker, isSaslRefusal, translate } from './kafkajs.js';
import type { Broker } from './protocol.js';

/** One connection. Once broken it stays broken, so a late answer is never taken for a newer request's. */
class Link {
  broken = false;
  private socket?: Socket;
  private readonly broker: Promise<Broker>;
  private readonly waiting = new Set<(error: Error) => void>();

  constructor(
    private readonly address: string,
    endpoint: Endpoint,
  ) {
    const connect = (open: (onConnect: () => void) => Socket): Promise<Broker> =>
      connectBroker(endpoint, (onConnect) => {
        this.socket = open(onConnect);
        this.socket.on('error', (error: NodeJS.ErrnoException) =>
          this.break(error.code ?? error.message, isTlsRefusal(error) ? 'TLS' : undefined),
        );
        this.socket.on('end', () => this.break('it closed the connection'));
        if (this.broken) this.socket.destroy(new Error('closed'));
        return this.socket;
      });
    this.broker = endpoint.open
      ? endpoint.open(address).then((socket) => connect((onConnect) => (process.nextTick(onConnect), socket)))
      : connect((onConnect) => openSocket(address, endpoint, onConnect));
    this.broker.catch((error: Error) => this.break(error.message, isSaslRefusal(error) ? 'SASL' : undefined));
  }

  call<T>(timeoutMs: number, request: (broker: Broker) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.break(`no answer in ${timeoutMs} ms`), timeoutMs);
      const settled = (): void => {
        clearTimeout(timer);
        this.waiting.delete(fail);
      };
      const fail = (error: unknown): void => {
        settled();
        reject(translate(error, this.address));
      };
      this.waiting.add(fail);
      this.broker.then(request).then((answer) => {
        settled();
        resolve(answer);
      }, fail);
    });
  }

  break(reason: string, refusedIn?: KafkaRefusedError['layer']): void {
    if (this.broken) return;
    this.broken = true;
    const error = refusedIn
      ? new KafkaRefusedError(refusedIn, this.address, reason)
      : new KafkaUnavailableError(`Kafka at ${this.address} cannot be reached: ${reason}.`);
    // With an error, so that kafkajs drops its own timers and requests too.
    this.socket?.destroy(error);
    for (const fail of this.waiting) fail(error);
  }
}

/**
 * Connections for one purpose, at most one to each broker, opened when needed. A broker answers a
 * connection's requests in turn, so whatever must not wait behind a long poll has a channel of its own.
 */
export class Channel {
  private readonly links = new Map<string, Link>();
  private closed = false;

  constructor(private readonly endpoint: Endpoint) {}

  call<T>(address: string, timeoutMs: number, request: (broker: Broker) => Promise<T>): Promise<T> {
    if (this.closed) return Promise.reject(new KafkaUnavailableError('The Kafka client is closed.'));
    let link = this.links.get(address);
    if (link === undefined || link.broken) {
      link = new Link(address, this.endpoint);
      this.links.set(address, link);
    }
    return link.call(timeoutMs, request);
  }

  /** Fails the requests that are under way. Later ones connect again. */
  interrupt(): void {
    for (const link of this.links.values()) link.break('the request was withdrawn');
    this.links.clear();
  }

  close(): void {
    this.closed = true;
    this.interrupt();
  }
}
