import { Injectable } from '@nestjs/common';
import { AddressGuard } from '#addresses';
import {
  ConnectError,
  kindOf,
  offeredKinds,
  type Connection,
  type Destination,
  type Failure,
  type Means,
  type Message,
  type OwnKafka,
} from '#destinations';
import { ownTopics } from '#directory';
import { Producer, UnknownTopicError } from '#kafka';
import { Chores, Runtime } from '#runtime';
import { formatDuration, MINUTE } from '#values';
import type { Opened } from '../credentials.js';
import { HttpClient } from '../http/http-client.js';
import { GuardedSockets } from './guarded-sockets.js';

const REPLY = { replyReadBytes: 64 * 1024, replyKeptBytes: 4096 };
/** An HTTP request times out by itself, in words that say how far it came. */
const GRACE_MS = 50;

/** One version of a subscription's connection, with the messages that are on it. */
class Link {
  usedAt = 0;
  isRetired = false;
  readonly connection: Promise<Connection>;
  readonly #sending = new Set<(failure: Failure | undefined) => void>();
  #connected: Connection | undefined;

  constructor(
    readonly opened: Opened,
    readonly sockets: GuardedSockets,
    means: Omit<Means, 'open'>,
  ) {
    const open: Means['open'] = (server) =>
      sockets.open(server).catch((error: ConnectError) => {
        // Trying again within the timeout would change nothing.
        if (error.failure.cause === 'blocked' || error.failure.cause === 'tls' || 'shortage' in error.failure)
          this.#fail(error.failure);
        throw error;
      });
    const destination = opened.destination!;
    this.connection = (async () =>
      (this.#connected = await kindOf(destination).connect!(destination, { ...means, open })))();
  }

  get isIdle(): boolean {
    return this.#sending.size === 0;
  }

  get isUsable(): boolean {
    return !this.isRetired && !this.#connected?.isBroken?.();
  }

  send(message: Message, onFault: (error: unknown) => Failure): Promise<Failure | undefined> {
    return new Promise((resolve) => {
      const settle = (failure: Failure | undefined): void => {
        clearTimeout(timer);
        if (!this.#sending.delete(settle)) return;
        this.usedAt = performance.now();
        resolve(failure);
        if (!this.isUsable) this.retire();
      };
      const timer = setTimeout(() => {
        const { title } = kindOf(this.opened.destination!);
        const words = `${title} did not confirm the message. Check that it is up, or raise the subscription's timeout.`;
        const failure = {
          cause: 'timeout',
          message: `Timed out after ${formatDuration(message.timeoutMs)}: ${words}`,
        } as const;
        if (this.sockets.count > 0) this.#fail(failure);
        else settle(failure);
      }, message.timeoutMs + GRACE_MS);
      this.#sending.add(settle);
      this.connection
        .then((connection) => (this.#sending.has(settle) ? connection.send(message) : undefined))
        .then(settle, (error: unknown) => {
          this.isRetired = true;
          settle(error instanceof ConnectError ? error.failure : onFault(error));
        });
    });
  }

  /** It takes no more, and closes once its messages have ended. */
  retire(): void {
    this.isRetired = true;
    if (!this.isIdle) return;
    this.sockets.close();
    this.connection.then((connection) => connection.close?.()).catch(() => undefined);
  }

  #fail(failure: Failure): void {
    this.isRetired = true;
    for (const settle of this.#sending) settle(failure);
  }
}

/** Keeps a connection for each subscription that has lately sent to a destination. No two share one. */
@Injectable()
export class Connections {
  /** By subscription, the longest unused first. */
  readonly #links = new Map<string, Link>();
  readonly #own: OwnKafka;
  readonly #offered: string[];

  constructor(
    private readonly http: HttpClient,
    private readonly guard: AddressGuard,
    private readonly runtime: Runtime,
    producer: Producer,
    chores: Chores,
  ) {
    const { topics, directory, settings, kafka } = runtime;
    this.#offered = [...offeredKinds(settings), 'module'];
    const idOf = (topic: string): Promise<string | undefined> =>
      kafka.topicId(topic).catch((error: unknown) => {
        if (!(error instanceof UnknownTopicError)) throw error;
        return undefined;
      });
    this.#own = { ...ownTopics(topics, directory, settings), producer, modules: settings.modules, idOf };
    chores.add('Closing idle connections', MINUTE / 4, () =>
      Promise.resolve(this.#closeIdle(performance.now() - MINUTE)),
    );
  }

  send(subscription: string, opened: Opened, message: Message): Promise<Failure | undefined> {
    const destination: Destination = opened.destination!;
    const { title } = kindOf(destination);
    if (!this.#offered.includes(destination.type))
      return Promise.resolve({
        cause: 'blocked',
        message: `The operator no longer offers ${title}. Give the subscription a URL or another destination.`,
      });
    let link = this.#links.get(subscription);
    this.#links.delete(subscription);
    if (link?.opened !== opened || !link.isUsable) {
      link?.retire();
      this.#closeIdle(0);
      link = this.#link(opened);
    }
    this.#links.set(subscription, link);
    return link.send(message, (err) => {
      this.runtime.log.warn({ err, subscription }, `A message for ${title} could not be made`);
      return {
        cause: 'protocol',
        message: `The message could not be put in the form that ${title} takes. Check its headers.`,
      };
    });
  }

  close(): void {
    this.#closeIdle(Infinity);
  }

  #link(opened: Opened): Link {
    const { identity } = opened;
    const request: Means['request'] = async (given) => {
      const exchange = await this.http.send({ ...given, identity, limits: REPLY });
      return exchange as Awaited<ReturnType<Means['request']>>;
    };
    const sockets = new GuardedSockets(this.guard, this.http.connector, identity);
    return new Link(opened, sockets, { request, own: this.#own, log: this.runtime.log });
  }

  /** Those unused since that time, and further ones while there are too many. */
  #closeIdle(unusedSince: number): void {
    const most = Math.min(1000, this.runtime.openFiles.shares.idleConnections / 4);
    for (const [subscription, link] of this.#links) {
      if (!link.isIdle) continue;
      if (link.usedAt >= unusedSince && this.#links.size < most) return;
      link.retire();
      this.#links.delete(subscription);
    }
  }
}
