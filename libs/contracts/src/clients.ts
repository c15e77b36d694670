import { Client, Metadata, status, type ServiceError } from '@grpc/grpc-js';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Settings } from '#settings';
import { Refusal, unavailable } from '#values';
import type { DeliveryContract, SubscriptionsContract } from './calls/services.js';
import { clientSecurity } from './tls.js';
import {
  deserialize,
  MESSAGE_LIMITS,
  pathOf,
  serialize,
  serviceTokens,
  TOKEN_HEADER,
  type Reply,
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
const UNREACHABLE = [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.CANCELLED];

class Channel {
  readonly #client: Client;
  readonly #token: string;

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
      get: (_, method: string) => (request: object) => this.#call(api, method, request),
    });
  }

  close(): void {
    this.#client.close();
  }

  #call(api: string, method: string, request: object): Promise<unknown> {
    const metadata = new Metadata();
    metadata.set(TOKEN_HEADER, this.#token);
    const options = { deadline: Date.now() + (DEADLINES_MS[`${api}.${method}`] ?? DEADLINE_MS) };
    return new Promise((resolve, reject) => {
      const settle = (error: ServiceError | null, message?: object): void => {
        const reply = message as Reply;
        if (error)
          reject(UNREACHABLE.includes(error.code) ? unavailable(`The ${this.service} service`) : error);
        else if (!('refusal' in reply)) resolve(reply.result);
        else
          reject(
            new Refusal(reply.refusal.kind, reply.refusal.code, reply.refusal.message, reply.refusal.errors),
          );
      };
      this.#client.makeUnaryRequest(
        pathOf(api, method),
        serialize,
        deserialize,
        request,
        metadata,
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

  constructor(settings: Settings) {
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

  onApplicationShutdown(): void {
    this.#subscriptions.close();
    this.#delivery.close();
  }
}
