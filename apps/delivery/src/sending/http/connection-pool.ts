import { TLSSocket } from 'node:tls';
import { Dial, type GuardedConnector, type Route } from './guarded-connector.js';
import { Http1 } from './http1.js';
import { Http2 } from './http2.js';
import type { Listener, Protocol } from './protocol.js';

const SWEEP_MS = 1000;
const NOBODY: Listener = { onEnd() {}, onDoubt() {}, onError() {} };

/** A connection that was made with a subscription's own certificates serves that subscription alone. */
export function keyOf({ url, identity }: Pick<Route, 'url' | 'identity'>): string {
  return identity ? `${url.origin} ${identity.key}` : url.origin;
}

/** One socket to one origin, used by one exchange at a time. */
export class Connection {
  readonly dial = new Dial();
  readonly key: string;
  listener = NOBODY;
  /** Set once it is open. */
  protocol?: Protocol;
  /** Whether the receiver's TLS named the protocol that it speaks. Undefined without TLS. */
  isNegotiated?: boolean;
  keptUntil = 0;

  constructor(readonly route: Route) {
    this.key = keyOf(route);
  }

  async open(connector: GuardedConnector): Promise<void> {
    const { route, dial } = this;
    const socket = await connector.connect(route, dial);
    if (dial.abandoned) return void socket.destroy();
    if (route.url.protocol === 'https:' && socket instanceof TLSSocket)
      this.isNegotiated = Boolean(socket.alpnProtocol);
    this.protocol = route.isHttp2 ? new Http2(socket, route.url, this) : new Http1(socket, this);
  }

  destroy(how: 'close' | 'reset'): void {
    this.listener = NOBODY;
    this.dial.abandon(this.route.isHttp2 ? 'close' : how);
    this.protocol?.close();
  }
}

/**
 * Keep-alive connections by origin. Nothing ever waits for a connection here, so subscriptions that share an
 * origin cannot hold each other up. An origin with no open socket takes no memory.
 */
export class ConnectionPool {
  private readonly all = new Set<Connection>();
  /** Longest idle first. */
  private readonly idle = new Set<Connection>();
  /** Stacks: the most recently used goes first, so those that a lull does not need time out. */
  private readonly idleByKey = new Map<string, Connection[]>();
  private sweeping?: NodeJS.Timeout;

  constructor(private readonly maxIdle: () => number) {}

  /** The caller must hand a connection from here, or from `add`, to `release` or `discard`. */
  take(key: string): Connection | undefined {
    for (let kept; (kept = this.idleByKey.get(key)?.at(-1));) {
      this.leaveIdle(kept);
      if (kept.keptUntil > performance.now()) return kept;
      this.discard(kept, 'close');
    }
    return undefined;
  }

  add(route: Route): Connection {
    const connection = new Connection(route);
    this.all.add(connection);
    return connection;
  }

  release(connection: Connection, keepMs: number): void {
    if (keepMs === 0) return this.discard(connection, 'close');
    connection.keptUntil = performance.now() + keepMs;
    connection.listener = { ...NOBODY, onError: () => this.discard(connection, 'close') };
    this.idle.add(connection);
    const stack = this.idleByKey.get(connection.key);
    if (stack) stack.push(connection);
    else this.idleByKey.set(connection.key, [connection]);
    if (this.idle.size > this.maxIdle()) this.discard(this.idle.values().next().value!, 'close');
    this.sweeping ??= setTimeout(() => this.sweep(), SWEEP_MS).unref();
  }

  discard(connection: Connection, how: 'close' | 'reset'): void {
    this.leaveIdle(connection);
    if (this.all.delete(connection)) connection.destroy(how);
  }

  closeIdle(): void {
    for (const connection of this.idle) this.discard(connection, 'close');
  }

  /** Exchanges that are still open hear of this error. */
  close(error: Error): void {
    clearTimeout(this.sweeping);
    for (const connection of [...this.all]) {
      connection.listener.onError(error);
      this.discard(connection, 'close');
    }
  }

  private sweep(): void {
    const now = performance.now();
    for (const connection of this.idle) if (connection.keptUntil <= now) this.discard(connection, 'close');
    this.sweeping = this.idle.size > 0 ? this.sweeping?.refresh() : undefined;
  }

  private leaveIdle(connection: Connection): void {
    if (!this.idle.delete(connection)) return;
    const stack = this.idleByKey.get(connection.key)!;
    if (stack.length === 1) this.idleByKey.delete(connection.key);
    else if (stack.at(-1) === connection) stack.pop();
    else stack.splice(stack.indexOf(connection), 1);
  }
}
