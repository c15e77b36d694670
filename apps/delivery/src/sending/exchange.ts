import { util, type Dispatcher } from 'undici';
import type { Connection, ConnectionPool } from './connection-pool.js';
import { describeError, describeTimeout, STOPPING, type Failure } from './failure-words.js';

export type ReplyHeaders = Record<string, string | string[] | undefined>;

export interface Answered {
  kind: 'answered';
  status: number;
  /** Names are in lower case. A getter: spreading the exchange leaves it behind. */
  readonly headers: ReplyHeaders;
  body: Buffer;
  durationMs: number;
}

export interface Failed extends Failure {
  kind: 'failed';
  durationMs: number;
}

export type Exchange = Answered | Failed;

export interface ReplyLimits {
  replyReadBytes: number;
  replyKeptBytes: number;
}

const NO_BODY = Buffer.alloc(0);

/** Most replies are successes whose headers nobody reads, so they are parsed on demand. */
class Reply implements Answered {
  readonly kind = 'answered';
  body = NO_BODY;
  durationMs = 0;
  readonly #raw: Buffer[];
  #parsed?: ReplyHeaders;

  constructor(
    readonly status: number,
    rawHeaders: Buffer[],
  ) {
    this.#raw = rawHeaders;
  }

  get headers(): ReplyHeaders {
    return (this.#parsed ??= util.parseHeaders(this.#raw, Object.create(null) as Record<string, string>));
  }
}

/**
 * Follows one request to its end, settles exactly once, and gives its connection back. These are undici's
 * raw callbacks: its newer ones wrap them, and parse every reply's headers and trailers.
 */
export class ExchangeHandler implements Dispatcher.DispatchHandler {
  private readonly startedAt = performance.now();
  private readonly timer: NodeJS.Timeout;
  private reply?: Reply;
  private kept?: Buffer[];
  private bytesRead = 0;
  private settled = false;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly connection: Connection,
    private readonly limits: ReplyLimits,
    private readonly timeoutMs: number,
    private readonly resolve: (exchange: Exchange) => void,
  ) {
    this.timer = setTimeout(() => this.expire(), timeoutMs);
  }

  /** Runs just before the request is written. After a freeze, that can be before the overdue timer. */
  onConnect(): void {
    if (performance.now() - this.startedAt >= this.timeoutMs) this.expire();
  }

  onHeaders(status: number, rawHeaders: Buffer[]): boolean {
    if (status >= 200) this.reply = new Reply(status, rawHeaders);
    return true;
  }

  onData(chunk: Buffer): boolean {
    const room = this.limits.replyKeptBytes - this.bytesRead;
    if (room > 0) (this.kept ??= []).push(chunk.length > room ? chunk.subarray(0, room) : chunk);
    this.bytesRead += chunk.length;
    if (this.bytesRead >= this.limits.replyReadBytes) this.answer(this.reply!, 'cut');
    return true;
  }

  onComplete(): void {
    this.answer(this.reply!, 'whole');
  }

  onError(error: Error): void {
    if (this.reply) this.answer(this.reply, 'cut');
    else if (this.connection.client.destroyed) this.fail(STOPPING);
    else this.fail(describeError(error, this.connection.stage, this.connection.host));
  }

  private expire(): void {
    if (this.reply) this.answer(this.reply, 'cut');
    else this.fail(describeTimeout(this.timeoutMs, this.connection.stage, this.connection.host));
  }

  private answer(reply: Reply, how: 'whole' | 'cut'): void {
    if (this.settled) return;
    reply.durationMs = this.settle();
    if (this.kept) reply.body = Buffer.concat(this.kept);
    if (how === 'whole' && !this.connection.client.destroyed) this.pool.release(this.connection);
    else this.pool.discard(this.connection, 'close');
    this.resolve(reply);
  }

  private fail(failure: Failure): void {
    if (this.settled) return;
    const durationMs = this.settle();
    this.pool.discard(this.connection, failure.cause === 'timeout' ? 'reset' : 'close');
    this.resolve({ kind: 'failed', ...failure, durationMs });
  }

  /** Gives the duration, in whole milliseconds. */
  private settle(): number {
    this.settled = true;
    clearTimeout(this.timer);
    return Math.round(performance.now() - this.startedAt);
  }
}
