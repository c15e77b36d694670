import { LRUCache } from 'lru-cache';
import type { AddressGuard } from '#addresses';
import { HOUR } from '#values';
import { ConnectionPool } from './connection-pool.js';
import type { ProxyOptions } from './egress-proxy.js';
import { OpenExchange, type Exchange, type Network } from './exchange.js';
import { BAD_HEADER, BAD_URL, STOPPING, StoppingError, type Failure } from './failure-words.js';
import { GuardedConnector } from './guarded-connector.js';
import type { ReplyLimits } from './reply.js';
import type { TlsIdentity } from './tls-identity.js';

export type { Answered, Exchange, Failed } from './exchange.js';

export interface HttpRequest {
  url: string;
  method: 'POST' | 'PUT' | 'PATCH' | 'OPTIONS';
  /** Host and Content-Length are added. */
  headers: Record<string, string>;
  body: Buffer | null;
  /** For the whole exchange, from the DNS lookup to the reply's last byte. */
  timeoutMs: number;
  identity?: TlsIdentity;
  /** In place of the client's. */
  limits?: ReplyLimits;
}

export interface HttpClientOptions {
  /** PEM certificates to trust beside the system's. */
  ca?: string[];
  proxy?: ProxyOptions;
  /** Over all origins. Past it, the longest idle one is closed. */
  maxIdleConnections?: () => number;
  /** Told whenever a request could not leave for want of open files, ports or memory. */
  onShortage?: (shortage: string) => void;
}

const MOST_IDLE = 4096;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_IN_A_HEADER = /[^\t -~\x80-\xFF]/;

function parseHttpUrl(text: string): URL | undefined {
  try {
    const url = new URL(text);
    return url.protocol === 'https:' || url.protocol === 'http:' ? url : undefined;
  } catch {
    return undefined;
  }
}

function areSendable(headers: Record<string, string>): boolean {
  for (const name in headers)
    if (!HEADER_NAME.test(name) || NOT_IN_A_HEADER.test(headers[name]!)) return false;
  return true;
}

function unsent(failure: Failure): Promise<Exchange> {
  return Promise.resolve({ kind: 'failed', ...failure, durationMs: 0 });
}

/** Makes requests through the address guard. It follows no redirect. */
export class HttpClient {
  readonly connector: GuardedConnector;
  private readonly network: Network;
  private closed = false;

  constructor(
    guard: AddressGuard,
    private readonly limits: ReplyLimits,
    { ca = [], proxy, maxIdleConnections = () => MOST_IDLE, onShortage }: HttpClientOptions = {},
  ) {
    const pool = new ConnectionPool(() => Math.min(MOST_IDLE, maxIdleConnections()));
    this.connector = new GuardedConnector(guard, ca, proxy);
    this.network = {
      pool,
      onShortage(shortage) {
        pool.closeIdle();
        onShortage?.(shortage);
      },
      connector: this.connector,
      http2Only: new LRUCache({ max: 2000, ttl: HOUR }),
    };
  }

  /** Never rejects. Once a status has arrived the exchange is answered, whatever becomes of the body. */
  send(request: HttpRequest): Promise<Exchange> {
    const { method, headers, body, timeoutMs, identity, limits = this.limits } = request;
    if (this.closed) return unsent(STOPPING);
    const url = parseHttpUrl(request.url);
    if (!url) return unsent(BAD_URL);
    if (!areSendable(headers)) return unsent(BAD_HEADER);
    const order = { url, method, headers, body, timeoutMs, identity, limits };
    return new Promise((resolve) => new OpenExchange(this.network, order, resolve).begin());
  }

  /** Closes every socket. Exchanges that are still open end at once. */
  close(): void {
    this.closed = true;
    this.network.pool.close(new StoppingError());
  }
}
