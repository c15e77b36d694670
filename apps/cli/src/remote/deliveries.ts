import { setTimeout as sleep } from 'node:timers/promises';
import { HookyardError, type Attempt, type Delivery, type Listing, type ReplayInput } from '#client';
import { parseDuration, SECOND } from '#values';
import { pageFor, type Columns, type Output } from './output.js';
import type { Session } from './session.js';

interface ListOptions {
  limit: number;
  follow?: true;
  status?: Delivery['status'];
  subscription?: string;
  type?: string;
  event?: string;
  key?: string;
  subject?: string;
  search?: string;
  since?: string;
  until?: string;
}

const POLL_MS = 500;
/** Besides all that is new, this many of the latest deliveries are watched for changes. */
const WATCHED = 200;

const DELIVERIES: Columns<Delivery> = {
  UPDATED: ({ updatedAt }) => updatedAt,
  ID: ({ id }) => id,
  TYPE: ({ eventType }) => eventType,
  STATUS: ({ status }) => status.padEnd('succeeded'.length),
  TRIES: ({ attemptCount }) => attemptCount,
  LAST: ({ blockedBy, lastError, lastStatusCode }) =>
    blockedBy ? `Waits behind ${blockedBy}` : (lastError ?? lastStatusCode),
};

const ATTEMPTS: Columns<Attempt> = {
  AT: ({ at }) => at,
  STATUS: ({ statusCode }) => statusCode,
  MS: ({ durationMs }) => durationMs,
  ERROR: ({ error }) => error,
  REPLY: ({ responseBody }) => responseBody?.slice(0, 200),
};

/** A duration stands for that long ago. Anything else is for the server to read. */
export function timeOf(text: string | undefined): string | undefined {
  const ago = text === undefined ? undefined : parseDuration(text);
  return ago === undefined ? text : new Date(Math.max(0, Date.now() - ago)).toISOString();
}

/** Prints the latest, oldest first, and then each that is new or has changed. It outlasts a restart of Hookyard. */
async function follow(deliveries: Listing<Delivery>, limit: number, output: Output): Promise<never> {
  const stateOf = ({ status, attemptCount }: Delivery): string => `${status} ${attemptCount}`;
  let seen: Map<string, string> | undefined;
  let newest: string | undefined;
  let away = false;
  for (; ; await sleep(POLL_MS)) {
    const latest: Delivery[] = [];
    try {
      for await (const delivery of deliveries) {
        const isPast = newest === undefined || delivery.createdAt < newest;
        if (latest.length >= Math.max(WATCHED, limit) && isPast) break;
        latest.push(delivery);
      }
    } catch (error) {
      if (!seen || !(error instanceof HookyardError) || (error.status > 0 && error.status < 500)) throw error;
      if (!away) output.note('Hookyard is away. Waiting for it.');
      away = true;
      continue;
    }
    away = false;
    const news = seen ? latest.filter((one) => seen!.get(one.id) !== stateOf(one)) : latest.slice(0, limit);
    output.table(news.reverse(), DELIVERIES);
    seen = new Map(latest.map((one) => [one.id, stateOf(one)]));
    newest = latest[0]?.createdAt ?? '';
  }
}

export const DELIVERY_ACTIONS = {
  async 'deliveries list'(session: Session, options: ListOptions): Promise<void> {
    const { limit, status, subscription: subscriptionId, type: eventType, event: eventId, key } = options;
    const { client, tenant } = await session.inTenant();
    const deliveries = client.deliveries.list(tenant, {
      status,
      subscriptionId,
      eventType,
      eventId,
      key,
      subject: options.subject,
      q: options.search,
      since: timeOf(options.since),
      until: timeOf(options.until),
      ...pageFor(options.follow ? WATCHED : limit),
    });
    await (options.follow
      ? follow(deliveries, limit, session.output)
      : session.output.list(deliveries, limit, DELIVERIES));
  },

  async 'deliveries get'(session: Session, _: unknown, id: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    const { attempts, ...delivery } = await client.deliveries.get(tenant, id);
    if (session.output.json) return session.output.one({ ...delivery, attempts });
    session.output.one(delivery);
    console.log();
    session.output.table(attempts, ATTEMPTS);
  },

  async retry(session: Session, _: unknown, ...ids: string[]): Promise<void> {
    const { client, tenant } = await session.inTenant();
    for (const id of ids) session.output.table([await client.deliveries.retry(tenant, id)], DELIVERIES);
  },

  /** Newest first, so that freeing a key sends none of the others. */
  async cancel(session: Session, _: unknown, ...ids: string[]): Promise<void> {
    const { client, tenant } = await session.inTenant();
    for (const id of ids.sort().reverse())
      session.output.table([await client.deliveries.cancel(tenant, id)], DELIVERIES);
  },

  async replay(
    session: Session,
    options: ReplayInput & { wait: boolean },
    subscriptionId: string,
  ): Promise<void> {
    const { client, tenant } = await session.inTenant();
    const period = { since: timeOf(options.since)!, until: timeOf(options.until), only: options.only };
    let replay = await client.webhooks.replay(tenant, subscriptionId, period);
    const counts = (): string =>
      `${replay.scanned} of ${replay.total ?? 'its'} events read, ${replay.queued} queued`;
    try {
      for (let wait = 50; options.wait && replay.status === 'running'; wait = Math.min(2 * wait, SECOND)) {
        session.output.progress(counts());
        await sleep(wait);
        replay = await client.call('getReplay', { tenant, subscriptionId, id: replay.id });
      }
    } finally {
      session.output.one(replay, `Replay ${replay.id} is ${replay.status}: ${counts()}.`);
    }
    if (replay.error) throw new Error(replay.error);
  },
};
