import { setTimeout as sleep } from 'node:timers/promises';
import type { Operations } from './generated/api.js';
import { HookyardError, PASSING } from './transport.js';
import { verify, type VerifyOptions } from './verify.js';

/** The signed request that a URL would have got. */
export type PulledWebhook = Operations['pull']['answer']['data'][number];

/** When it returns, the webhook is acknowledged. When it throws, that is a failed attempt. */
export type Handler<Payload> = (payload: Payload, webhook: PulledWebhook) => unknown;

export interface ConsumeOptions extends Pick<VerifyOptions, 'dialect' | 'toleranceSeconds'> {
  /** Null only for a subscription that is not signed. */
  secret: VerifyOptions['secret'] | null;
  /** How many handlers run at once. They never hold two events of one key. Default: 100. */
  concurrency?: number;
  /** Ends the loop, once the running handlers have been answered for. */
  signal?: AbortSignal;
  /** Hears of a handler's error, and of an outage that the loop outlasts. Default: `console.error`. */
  onError?(error: unknown, webhook?: PulledWebhook): void;
}

export interface Calls {
  pull(max: number, signal: AbortSignal): Promise<Operations['pull']['answer']>;
  answer(kind: 'ack' | 'nack', receipts: string[]): Promise<{ stale: string[] }>;
}

const OUTAGE_REST_MS = 1000;

function payloadOf(webhook: PulledWebhook, { secret, dialect, toleranceSeconds }: ConsumeOptions): unknown {
  if (secret !== null) return verify({ ...webhook, secret, dialect, toleranceSeconds });
  try {
    return JSON.parse(webhook.body);
  } catch {
    return webhook.body;
  }
}

/** Pulls, verifies, calls the handler and answers. It rejects at what no retry can mend: a bad key, or a bad signature. */
export async function consume<Payload>(
  calls: Calls,
  handler: Handler<Payload>,
  options: ConsumeOptions,
): Promise<void> {
  const { concurrency = 100, signal = new AbortController().signal } = options;
  const report = options.onError?.bind(options) ?? ((error: unknown) => console.error(error));
  const running = new Set<Promise<unknown>>();
  const answering = new Set<Promise<unknown>>();
  const keep = (set: Set<Promise<unknown>>, work: Promise<unknown>): void => {
    const kept: Promise<unknown> = work.finally(() => set.delete(kept));
    set.add(kept);
  };

  // Those that end together are answered together.
  const groups: Partial<Record<'ack' | 'nack', string[]>> = {};
  const send = async (kind: 'ack' | 'nack'): Promise<void> => {
    await sleep(1);
    const receipts = groups[kind]!;
    delete groups[kind];
    const { stale } = await calls.answer(kind, receipts);
    if (stale.length > 0)
      report(
        new Error(
          `${stale.length} webhooks were answered too late, and may come again. Raise the subscription's timeout.`,
        ),
      );
  };
  const answer = (kind: 'ack' | 'nack', { receipt }: PulledWebhook): void => {
    if (!groups[kind]) keep(answering, send(kind).catch(report));
    (groups[kind] ??= []).push(receipt);
  };
  const handle = async (payload: Payload, webhook: PulledWebhook): Promise<void> => {
    try {
      await handler(payload, webhook);
      answer('ack', webhook);
    } catch (error) {
      answer('nack', webhook);
      report(error, webhook);
    }
  };

  try {
    while (!signal.aborted) {
      // Handlers that need no wait have ended by then, so the next pull asks for their places too.
      if (running.size > 0) await sleep(0);
      while (running.size >= concurrency) await Promise.race(running);
      const { data = [], notice } = await calls
        .pull(Math.min(1000, concurrency - running.size), signal)
        .catch(async (error: unknown) => {
          if (signal.aborted) return {} as never;
          if (!(error instanceof HookyardError && PASSING.includes(error.status))) throw error;
          report(error);
          await sleep(OUTAGE_REST_MS);
          return {} as never;
        });
      if (notice) report(new Error(notice));
      for (const webhook of data) keep(running, handle(payloadOf(webhook, options) as Payload, webhook));
    }
  } finally {
    await Promise.allSettled(running);
    await Promise.allSettled(answering);
  }
}
