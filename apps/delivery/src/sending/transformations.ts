import { Injectable } from '@nestjs/common';
import { isSentAsText, type Dialect, type Message } from '#dialects';
import type { Subscription } from '#directory';
import { Settings } from '#settings';
import { Sandbox, type ScriptError } from '#transforms';
import { clock } from '#values';
import { Credentials } from './credentials.js';
import { reshapingOf, type Reshaping } from './reshaping.js';

/** How much larger than their events a tenant's open requests may be. The scheduler counts only the events. */
const MOST_GROWTH_BYTES = 32 * 1024 * 1024;

export type Transformed = { logs?: string[] } & (
  | { kind: 'reshaped'; reshaping: Reshaping }
  | { kind: 'failed'; error: ScriptError }
  | { kind: 'cancelled' }
  /** It did not get its turn. */
  | { kind: 'busy' }
);

/** A body as its dialect has written it. */
export interface Rendered {
  dialect: Dialect;
  messages: Message[];
  batched: boolean;
  body: Buffer;
}

@Injectable()
export class Transformations {
  readonly #growth = new Map<string, number>();

  constructor(
    private readonly sandbox: Sandbox,
    private readonly credentials: Credentials,
    private readonly settings: Settings,
  ) {}

  async apply(
    subscription: Subscription,
    { dialect, messages, batched, body }: Rendered,
    keepsLogs = false,
  ): Promise<Transformed> {
    const { tenant, transform, auth, svix, method = 'POST' } = subscription;
    const { url } = this.credentials.of(subscription, clock.now());
    if (this.#isOver(tenant)) return { kind: 'busy' };
    const [first] = messages as [Message];
    const { type, data } = first.event;
    const eventType = messages.every(({ event }) => event.type === type) ? type : null;
    const json = isSentAsText(dialect, first, batched) ? data : body;
    const transformationsParams = batched ? undefined : first.event.svix?.params;
    const webhook = {
      method,
      url: url ?? '',
      eventType,
      body: json.toString(),
      env: svix?.variables ?? undefined,
      transformationsParams,
    };
    const run = await this.sandbox.run(tenant, { script: transform!, webhook, keepsLogs });
    if (!run || this.#isOver(tenant)) return { kind: 'busy' };
    const { logs } = run;
    if ('error' in run) return { kind: 'failed', error: run.error, logs };
    if (run.returned.cancel) return { kind: 'cancelled', logs };
    const reshaping = reshapingOf(run.returned, { url, auth }, dialect, this.settings);
    if (typeof reshaping === 'string')
      return { kind: 'failed', error: { message: reshaping, line: null }, logs };
    return { kind: 'reshaped', reshaping, logs };
  }

  /** Counts what a script has added to a body, for as long as its request is open. */
  async holding<Result>(tenant: string, bytes: number, request: Promise<Result>): Promise<Result> {
    const add = (more: number): void => {
      const total = (this.#growth.get(tenant) ?? 0) + more;
      if (total > 0) this.#growth.set(tenant, total);
      else this.#growth.delete(tenant);
    };
    if (bytes <= 0) return request;
    add(bytes);
    return request.finally(() => add(-bytes));
  }

  #isOver(tenant: string): boolean {
    return (this.#growth.get(tenant) ?? 0) > MOST_GROWTH_BYTES;
  }
}
