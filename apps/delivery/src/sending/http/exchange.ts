import type { LRUCache } from 'lru-cache';
import { keyOf, type Connection, type ConnectionPool } from './connection-pool.js';
import { describeError, describeTimeout, StoppingError, type Failure } from './failure-words.js';
import type { DialTimes, GuardedConnector } from './guarded-connector.js';
import type { Listener, Outgoing } from './protocol.js';
import { ReplyError } from './reply-parser.js';
import { bodyOf } from './reply-text.js';
import { Reply, type ReplyHeaders, type ReplyLimits } from './reply.js';
import type { TlsIdentity } from './tls-identity.js';

interface Timed {
  durationMs: number;
  /** Left out if a kept connection was used. */
  dial?: DialTimes;
}

export interface Answered extends Timed {
  kind: 'answered';
  status: number;
  headers: ReplyHeaders;
  /** Its start, decompressed and in UTF-8. */
  body: Buffer;
}

export interface Failed extends Failure, Timed {
  kind: 'failed';
}

export type Exchange = Answered | Failed;

/** What all exchanges share. */
export interface Network {
  pool: ConnectionPool;
  connector: GuardedConnector;
  /** The pool's keys of receivers that have been found to speak only HTTP/2. */
  http2Only: LRUCache<string, true>;
  onShortage(shortage: string): void;
}

export interface Order extends Outgoing {
  identity: TlsIdentity | undefined;
  limits: ReplyLimits;
  timeoutMs: number;
}

const NO_BODY = Buffer.alloc(0);
/** A kept connection that ends later than this after the request did not cross with it on the way. */
const CROSSING_MS = 2000;
/** How long the rest of a reply is awaited when nothing may mark its end. */
const DOUBT_MS = 1000;

function asksForHttp2(reply: Reply): boolean {
  const { status } = reply;
  if (status === 505 || status === 426) return true;
  return (status === 400 || status === 403) && /HTTP\/?2\b|\bALPN\b/i.test(reply.bytes.toString('latin1'));
}

/**
 * Follows one request to its end, settles exactly once, and gives its connection back. Within the one deadline, it
 * goes again on a new connection if a kept one was just being closed, and in HTTP/2 if the receiver takes no other.
 */
export class OpenExchange implements Listener {
  readonly #startedAt = performance.now();
  readonly #key: string;
  readonly #deadline: NodeJS.Timeout;
  #doubt?: NodeJS.Timeout;
  #connection!: Connection;
  #reply!: Reply;
  #isReused = false;
  /** What HTTP/1.1 came to, while HTTP/2 is being tried. It stands if that gets no answer. */
  #overHttp1?: Reply | Failure;
  #needsAlpn = false;

  constructor(
    private readonly network: Network,
    private readonly order: Order,
    private readonly resolve: (exchange: Exchange | Promise<Exchange>) => void,
  ) {
    this.#key = keyOf(order);
    this.#deadline = setTimeout(() => this.#expire(), order.timeoutMs);
  }

  begin(): void {
    const kept = this.network.pool.take(this.#key);
    if (!kept) return this.#connect(this.network.http2Only.has(this.#key));
    this.#use(kept, true);
    kept.protocol!.send(this.order, this.#reply);
  }

  onEnd(keepMs: number): void {
    const { pool, http2Only } = this.network;
    const [reply, { isHttp2 }] = [this.#reply, this.#connection.route];
    // A server may write this as it closes an idle connection.
    const crossed = reply.status === 408 && this.#mayHaveCrossed();
    const isRefused = !isHttp2 && asksForHttp2(reply);
    pool.release(this.#connection, crossed || isRefused ? 0 : keepMs);
    if (crossed) return this.#connect(isHttp2);
    if (isRefused) return this.#tryHttp2(reply);
    if (this.#overHttp1) http2Only.set(this.#key, true);
    this.#settle(reply);
  }

  onDoubt(): void {
    this.#doubt ??= setTimeout(() => this.onEnd(0), DOUBT_MS);
  }

  onError(error: Error): void {
    const [connection, reply] = [this.#connection, this.#reply];
    const { isHttp2, url } = connection.route;
    const failure = describeError(error, connection.dial.stage, url.host);
    if (failure.shortage) {
      this.#overHttp1 = undefined;
      this.network.onShortage(failure.shortage);
    }
    if (error instanceof StoppingError || failure.shortage) return this.#cutOff('close', failure);
    if (reply.status !== 0) return this.onEnd(0);
    this.network.pool.discard(connection, 'close');
    if (!reply.hasBegun && this.#mayHaveCrossed()) return this.#connect(isHttp2);
    if (isHttp2) {
      this.network.http2Only.delete(this.#key);
      // The handshake that HTTP/1.1 was turned away from may have a fault of its own to show.
      const isNews = failure.cause === 'tls' && !this.#needsAlpn && !(this.#overHttp1 instanceof Reply);
      return this.#settle(isNews ? failure : (this.#overHttp1 ?? failure));
    }
    const { code } = error as NodeJS.ErrnoException;
    if ((error instanceof ReplyError && error.kind === 'http2') || code?.endsWith('NO_APPLICATION_PROTOCOL'))
      return this.#tryHttp2(describeError(new ReplyError('http2'), 'open', url.host));
    // Go's servers let the handshake pass without a protocol, and then hang up.
    this.#needsAlpn = !this.#isReused && !reply.hasBegun && connection.isNegotiated === false;
    if (this.#needsAlpn && failure.cause === 'connection') this.#tryHttp2(failure);
    else this.#settle(failure);
  }

  #mayHaveCrossed(): boolean {
    return this.#isReused && performance.now() - this.#startedAt < CROSSING_MS;
  }

  #tryHttp2(overHttp1: Reply | Failure): void {
    this.#overHttp1 = overHttp1;
    this.#connect(true);
  }

  #use(connection: Connection, isReused: boolean): void {
    clearTimeout(this.#doubt);
    this.#doubt = undefined;
    this.#connection = connection;
    this.#isReused = isReused;
    this.#reply = new Reply(this.order.limits);
    connection.listener = this;
  }

  #connect(isHttp2: boolean): void {
    const { url, identity, timeoutMs } = this.order;
    const connection = this.network.pool.add({ url, identity, isHttp2 });
    this.#use(connection, false);
    connection.open(this.network.connector).then(
      () => {
        if (connection.listener !== this) return;
        // After a freeze, this can run before the overdue timer.
        if (performance.now() - this.#startedAt >= timeoutMs) this.#expire();
        else if (this.#needsAlpn && !connection.isNegotiated) this.onError(new ReplyError('garbled'));
        else connection.protocol!.send(this.order, this.#reply);
      },
      (error: Error) => connection.listener.onError(error),
    );
  }

  #expire(): void {
    const { dial, route } = this.#connection;
    this.#cutOff('reset', describeTimeout(this.order.timeoutMs, dial.stage, route.url.host));
  }

  #cutOff(how: 'close' | 'reset', failure: Failure): void {
    const isAnswered = this.#reply.status !== 0;
    this.network.pool.discard(this.#connection, isAnswered ? 'close' : how);
    this.#settle(isAnswered ? this.#reply : this.#overHttp1 instanceof Reply ? this.#overHttp1 : failure);
  }

  #settle(result: Reply | Failure): void {
    clearTimeout(this.#deadline);
    clearTimeout(this.#doubt);
    const durationMs = Math.round(performance.now() - this.#startedAt);
    const dial = this.#isReused ? undefined : this.#connection.dial.times;
    if (!(result instanceof Reply)) return this.resolve({ kind: 'failed', ...result, durationMs, dial });
    const { status, headers } = result;
    const answered = (body: Buffer): Answered => ({
      kind: 'answered',
      status,
      headers,
      body,
      durationMs,
      dial,
    });
    const body = result.hasBody ? bodyOf(result) : NO_BODY;
    this.resolve(body instanceof Promise ? body.then(answered) : answered(body));
  }
}
