import { Client } from 'undici';
import { SECOND } from '#durations';
import type { Stage } from './failure-words.js';
import { Dial, type GuardedConnector } from './guarded-connector.js';

const CLIENT_OPTIONS: Client.Options = {
  pipelining: 1,
  // One deadline covers the whole exchange, so undici's own two are off.
  headersTimeout: 0,
  bodyTimeout: 0,
  // Under the 5 s at which many servers close an idle socket, unless the receiver announces more.
  keepAliveTimeout: 4 * SECOND,
  keepAliveMaxTimeout: 30 * SECOND,
  maxHeaderSize: 64 * 1024,
};

/** One socket to one origin, used by one exchange at a time. It connects when it is first needed. */
export class Connection {
  readonly client: Client;
  readonly origin: string;
  readonly host: string;
  private dial?: Dial;

  constructor(url: URL, connector: GuardedConnector) {
    this.origin = url.origin;
    this.host = url.host;
    this.client = new Client(this.origin, {
      ...CLIENT_OPTIONS,
      connect: (_, done) => {
        this.dial = new Dial();
        connector.connect(url, this.dial).then(
          (socket) => done(null, socket),
          (error: Error) => done(error, null),
        );
      },
    });
  }

  get stage(): Stage {
    return this.dial?.stage ?? 'resolving';
  }

  destroy(how: 'close' | 'reset'): Promise<void> {
    this.dial?.abandon(how);
    return this.client.destroy();
  }
}

/**
 * Keep-alive connections by origin. undici's own Pool scans its clients for each request, and cannot call
 * off a request that is still connecting. Nothing ever waits for a connection here, so subscriptions
 * that share an origin cannot hold each other up. An origin with no open socket takes no memory.
 */
export class ConnectionPool {
  private readonly all = new Set<Connection>();
  /** Longest idle first. */
  private readonly idle = new Set<Connection>();
  /** Stacks: the most recently used goes first, so those that a lull does not need time out. */
  private readonly idleByOrigin = new Map<string, Connection[]>();

  constructor(
    private readonly connector: GuardedConnector,
    private readonly maxIdle: number,
  ) {}

  /** The caller must hand the connection to `release` or `discard`. */
  take(url: URL): Connection {
    const reused = this.idleByOrigin.get(url.origin)?.at(-1);
    if (reused) {
      this.leaveIdle(reused);
      return reused;
    }
    const connection = new Connection(url, this.connector);
    this.all.add(connection);
    connection.client.on('disconnect', () => this.idle.has(connection) && this.discard(connection, 'close'));
    return connection;
  }

  release(connection: Connection): void {
    this.idle.add(connection);
    const stack = this.idleByOrigin.get(connection.origin);
    if (stack) stack.push(connection);
    else this.idleByOrigin.set(connection.origin, [connection]);
    if (this.idle.size > this.maxIdle) this.discard(this.idle.values().next().value!, 'close');
  }

  discard(connection: Connection, how: 'close' | 'reset'): void {
    this.leaveIdle(connection);
    if (this.all.delete(connection)) void connection.destroy(how);
  }

  async close(): Promise<void> {
    const connections = [...this.all];
    this.all.clear();
    this.idle.clear();
    this.idleByOrigin.clear();
    await Promise.all(connections.map((connection) => connection.destroy('close')));
  }

  private leaveIdle(connection: Connection): void {
    if (!this.idle.delete(connection)) return;
    const stack = this.idleByOrigin.get(connection.origin)!;
    if (stack.length === 1) this.idleByOrigin.delete(connection.origin);
    else if (stack.at(-1) === connection) stack.pop();
    else stack.splice(stack.indexOf(connection), 1);
  }
}
