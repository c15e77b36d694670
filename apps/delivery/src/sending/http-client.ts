import type { AddressGuard } from '#addresses';
import { ConnectionPool } from './connection-pool.js';
import type { ProxyOptions } from './egress-proxy.js';
import { ExchangeHandler, type Exchange, type ReplyLimits } from './exchange.js';
import { BAD_URL, STOPPING, type Failure } from './failure-words.js';
import { GuardedConnector } from './guarded-connector.js';

export type { Answered, Exchange, ReplyLimits } from './exchange.js';

export interface HttpRequest {
  url: string;
  method: 'POST' | 'OPTIONS';
  /** Host and Content-Length are added. */
  headers: Record<string, string>;
  body: Buffer | null;
  /** For the whole exchange, from the DNS lookup to the reply's last byte. */
  timeoutMs: number;
}

export interface HttpClientOptions {
  /** PEM certificates to trust in place of the system's. */
  ca?: string[];
  proxy?: ProxyOptions;
  /** Over all origins. Past it, the longest idle one is closed. */
  maxIdleConnections?: number;
}

function parseHttpUrl(text: string): URL | undefined {
  try {
    const url = new URL(text);
    return url.protocol === 'https:' || url.protocol === 'http:' ? url : undefined;
  } catch {
    return undefined;
  }
}

function unsent(failure: Failure): Promise<Exchange> {
  return Promise.resolve({ kind: 'failed', ...failure, durationMs: 0 });
}

/** Makes each request once, through the address guard. It follows no redirect, and never sends again. */
export class HttpClient {
  private readonly pool: ConnectionPool;
  private closed = false;

  constructor(
    guard: AddressGuard,
    private readonly limits: ReplyLimits,
    { ca, proxy, maxIdleConnections = 4096 }: HttpClientOptions = {},
  ) {
    this.pool = new ConnectionPool(new GuardedConnector(guard, ca, proxy), maxIdleConnections);
  }

  /** Never rejects. Once a status has arrived the exchange is answered, whatever becomes of the body. */
  send({ url: text, method, headers, body, timeoutMs }: HttpRequest): Promise<Exchange> {
    if (this.closed) return unsent(STOPPING);
    const url = parseHttpUrl(text);
    if (!url) return unsent(BAD_URL);
    return new Promise((resolve) => {
      const connection = this.pool.take(url);
      const handler = new ExchangeHandler(this.pool, connection, this.limits, timeoutMs, resolve);
      const path = url.pathname + url.search;
      connection.client.dispatch({ path, method, headers, body, blocking: false }, handler);
    });
  }

  /** Closes every socket. Exchanges that are still open end at once. */
  close(): Promise<void> {
    this.closed = true;
    return this.pool.close();
  }
}
