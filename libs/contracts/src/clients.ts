import { Client, Metadata, status, type ClientDuplexStream, type ServiceError } from '@grpc/grpc-js';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Settings } from '#settings';
import { inGroups, Refusal, unavailable } from '#values';
import { Cancellation, type PullsApi } from './calls/pulls.js';
import type { DeliveryContract, SubscriptionsContract } from './calls/services.js';
import { clientSecurity } from './tls.js';
import {
  deserialize,
  MESSAGE_LIMITS,
  pathOf,
  serialize,
  serviceTokens,
  STREAM,
  TOKEN_HEADER,
  type Along,
  type Reply,
  type StreamedCall,
  type StreamedReply,
} from './wire.js';

const CHANNEL_OPTIONS = {
  ...MESSAGE_LIMITS,
  'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
  'grpc.initial_reconnect_backoff_ms': 100,
  'grpc.max_reconnect_backoff_ms': 1000,
  'grpc.dns_min_time_between_resolutions_ms': 2000,
  // Takes a frozen instance out of the rotation.
  'grpc.keepalive_time_ms': 5000,
  'grpc.keepalive_timeout_ms': 5000,
  'grpc.enable_http_proxy': 0,
  'grpc.enable_channelz': 0,
};

const DEADLINE_MS = 25_000;
/** A test send waits for up to the longest timeout that a subscription may have. An import compiles every schema. */
const DEADLINES_MS: Record<string, number> = {
  'tests.send': 75_000,
  'catalog.putAll': 75_000,
  'imports.apply': 75_000,
  'imports.reconcile': 75_000,
};

/** A publish may make these, and each costs far less than a message. So those that wait meanwhile go in one. */
const GROUPED = ['answers.claim', 'answers.settle'];
const MOST_IN_A_MESSAGE = 100;
const UNREACHABLE = [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.CANCELLED];

function resultOf(reply: Reply): unknown {
  if (!('refusal' in reply)) return reply.result;
  const { kind, code, message, errors } = reply.refusal;
  throw new Refusal(kind, code, message, errors);
}

type Stream = ClientDuplexStream<StreamedCall, StreamedReply>;

class Channel {
  readonly #client: Client;
  readonly #token: string;
  #stream: Stream | undefined;
  #calls = 0;
  readonly #inGroup = inGroups(MOST_IN_A_MESSAGE, async (name: string, requests: object[]) => {
    const [api, method] = name.split('.') as [string, string];
    const replies: Reply[] = [];
    while (replies.length < requests.length) {
      const [first, ...along] = requests.slice(replies.length);
      const reply = await this.#call(api, method, { ...first, along });
      replies.push(reply, ...(reply.along ?? []));
    }
    return replies;
  });

  readonly #waiting = new Map<number, (reply: StreamedReply | undefined) => void>();

  constructor(
    private readonly service: string,
    addresses: string[],
    settings: Settings,
  ) {
    const target = addresses.length > 1 ? `ipv4:${addresses.join()}` : addresses[0]!;
    const [credentials, options] = clientSecurity(settings);
    this.#client = new Client(target, credentials, { ...CHANNEL_OPTIONS, ...options });
    this.#token = serviceTokens(settings)[0]!;
  }

  /** An object whose methods are the calls of one API. */
  api<Api extends object>(api: string): Api {
    return new Proxy({} as Api, {
      get: (_, method: string) => (request: object) =>
        (GROUPED.includes(`${api}.${method}`)
          ? this.#inGroup(`${api}.${method}`, request)
          : this.#call(api, method, request)
        ).then(resultOf),
    });
  }

  /** The same for an `RpcStream`. A channel serves only one. */
  streamed<Api extends object>(api: string): Api {
    return new Proxy({} as Api, {
      get: (_, method: string) => (request: object, gone?: Cancellation) =>
        this.#callOnStream(api, method, request, gone),
    });
  }

  close(): void {
    this.#stream?.cancel();
    this.#client.close();
  }

  async #callOnStream(api: string, method: string, request: object, gone?: Cancellation): Promise<unknown> {
    const stream = (this.#stream ??= this.#open(api));
    const n = ++this.#calls;
    const cancel = (): void => void (this.#waiting.has(n) && stream.write({ n }));
    if (gone) gone.onCancel = cancel;
    const overdue = setTimeout(
      () => (cancel(), this.#waiting.get(n)?.(undefined)),
      ((request as { waitMs?: number }).waitMs ?? 0) + DEADLINE_MS,
    );
    const reply = await new Promise<StreamedReply | undefined>((resolve) => {
      this.#waiting.set(n, resolve);
      stream.write({ n, method, request });
    });
    clearTimeout(overdue);
    this.#waiting.delete(n);
    if (!reply) throw unavailable(`The ${this.service} service`);
    if ('fault' in reply) throw new Error(`The call failed. See the ${this.service} service's log.`);
    return resultOf(reply);
  }

  #open(api: string): Stream {
    const stream = this.#client.makeBidiStreamRequest(
      pathOf(api, STREAM),
      serialize,
      deserialize,
      this.#metadata(),
    ) as Stream;
    stream
      .on('data', (reply: StreamedReply) => this.#waiting.get(reply.n)?.(reply))
      .on('error', () => undefined);
    return stream.on('status', () => {
      this.#stream = undefined;
      for (const settle of this.#waiting.values()) settle(undefined);
    });
  }

  #metadata(): Metadata {
    const metadata = new Metadata();
    metadata.set(TOKEN_HEADER, this.#token);
    return metadata;
  }

  #call(api: string, method: string, request: Along<object>): Promise<Along<Reply>> {
    const options = { deadline: Date.now() + (DEADLINES_MS[`${api}.${method}`] ?? DEADLINE_MS) };
    return new Promise((resolve, reject) => {
      const settle = (error: ServiceError | null, message?: object): void => {
        if (error)
          reject(UNREACHABLE.includes(error.code) ? unavailable(`The ${this.service} service`) : error);
        else resolve(message as Reply);
      };
      this.#client.makeUnaryRequest(
        pathOf(api, method),
        serialize,
        deserialize,
        request,
        this.#metadata(),
        options,
        settle,
      );
    });
  }
}

/** Typed calls to the other services. Nothing connects before its first call. */
@Injectable()
export class Services implements OnApplicationShutdown {
  readonly #subscriptions: Channel;
  readonly #delivery: Channel;
  /** By address. */
  readonly #owners = new Map<string, Channel>();

  constructor(private readonly settings: Settings) {
    const local = (port: number): string[] => [`127.0.0.1:${port}`];
    const { subscriptionsAddress, subscriptionsPort, deliveryAddress, deliveryPort } = settings;
    this.#subscriptions = new Channel(
      'subscriptions',
      subscriptionsAddress ?? local(subscriptionsPort),
      settings,
    );
    this.#delivery = new Channel('delivery', deliveryAddress ?? local(deliveryPort), settings);
  }

  subscriptions<Name extends keyof SubscriptionsContract>(api: Name): SubscriptionsContract[Name] {
    return this.#subscriptions.api(api);
  }

  delivery<Name extends keyof DeliveryContract>(api: Name): DeliveryContract[Name] {
    return this.#delivery.api(api);
  }

  /** At one delivery process. */
  pullsAt(address: string): PullsApi {
    if (!this.#owners.has(address))
      this.#owners.set(address, new Channel('delivery', [address], this.settings));
    return this.#owners.get(address)!.streamed('pulls');
  }

  /** Closes the ways to all other delivery processes. */
  keepOwners(addresses: (string | null)[]): void {
    for (const [address, channel] of this.#owners) {
      if (addresses.includes(address)) continue;
      channel.close();
      this.#owners.delete(address);
    }
  }

  onApplicationShutdown(): void {
    this.keepOwners([]);
    this.#subscriptions.close();
    this.#delivery.close();
  }
}
