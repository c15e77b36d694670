import { randomUUID } from 'node:crypto';
import { consume, type ConsumeOptions, type Handler } from './consumer.js';
import {
  ROUTES,
  type NewSubscription,
  type Operations,
  type Subscription,
  type TestResult,
} from './generated/api.js';
import { Listing, type Page } from './listing.js';
import { encodeEvent, type Audience, type OutgoingEvent } from './outgoing-events.js';
import { tagged, Transport, type ClientOptions, type Tagged } from './transport.js';

type Id = keyof Operations;
type Body<Name extends Id> = Operations[Name]['body'];
type Query<Name extends Id> = Operations[Name]['query'];
type Answer<Name extends Id> = Tagged<Operations[Name]['answer']>;
type Item<Name extends Id> = Answer<Name> extends Page<infer Each> ? Each : never;

/** A change whose condition does not hold is refused with status 412. */
export interface Conditions {
  /** The `etag` that you read. */
  ifMatch?: string;
  /** Only create it. */
  ifNoneMatch?: '*';
}

interface Parts<Name extends Id> extends Conditions {
  query?: Query<Name>;
  /** Bytes are sent as they are. */
  body?: Body<Name> | Uint8Array;
  /** Default: a new one for each call. Null sends none. */
  idempotencyKey?: string | null;
  signal?: AbortSignal;
}

/** VesuvioPay's samples read a result's fields directly, and its replies have them under `data`. Both work. */
export type Enveloped<Fields> = Fields & { success: true; data: Fields };

/** A subscription, with the names that VesuvioPay's client gives two of its fields. */
export type Webhook<Base = Subscription> = Base & {
  storeId: string;
  isEnabled: boolean;
  readonly etag?: string;
};

export interface TestOutcome extends TestResult {
  webhookId: string;
  eventType: string;
  deliveryStatus: 'success' | 'failed';
  responseCode: number | null;
  /** Milliseconds. */
  responseTime: number;
}

type WithIsEnabled<Fields> = Fields & { isEnabled?: boolean };

/** The envelope is not enumerable, so that a result can still be compared, copied and sent back. */
function enveloped<Fields extends object>(
  fields: Fields,
  { etag }: { etag?: string } = fields,
): Enveloped<Fields> {
  const envelope = { success: { value: true }, data: { value: fields } };
  return Object.defineProperties(tagged({ ...fields }, etag), envelope) as Enveloped<Fields>;
}

/** Its id is the one that its partner knows. */
function webhook<Base extends Tagged<Subscription>>(subscription: Base): Enveloped<Webhook<Base>> {
  const { id, externalId, tenant, enabled } = subscription;
  return enveloped(
    { ...subscription, id: externalId ?? id, storeId: tenant, isEnabled: enabled },
    subscription,
  );
}

function nativeFields<Fields>({
  isEnabled,
  storeId,
  ...fields
}: WithIsEnabled<Fields> & { storeId?: string }): Fields {
  return { ...fields, ...(isEnabled !== undefined && { enabled: isEnabled }) } as Fields;
}

function pathOf(template: string, parameters: object): string {
  return template.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = (parameters as Record<string, string | undefined>)[name];
    // An empty segment, or one of dots, would lead to another route.
    if (/^\.{0,2}$/.test(value ?? '')) throw new TypeError(`The ${name} is missing.`);
    return encodeURIComponent(value!);
  });
}

export class Hookyard {
  readonly #transport: Transport;

  constructor(options: ClientOptions) {
    this.#transport = new Transport(options);
  }

  /** Any operation of the OpenAPI document, by its id. A POST carries an `Idempotency-Key`, so a retry acts once. */
  async call<Name extends Id>(
    name: Name,
    path: Operations[Name]['path'],
    parts: Parts<Name> = {},
  ): Promise<Answer<Name>> {
    const [method, template] = ROUTES[name].split(' ') as [string, string];
    const pairs = Object.entries(parts.query ?? {}).filter(([, value]) => value !== undefined);
    const query = pairs.length > 0 ? `?${new URLSearchParams(pairs as [string, string][]).toString()}` : '';
    const {
      body,
      ifMatch,
      ifNoneMatch,
      idempotencyKey = method === 'POST' ? randomUUID() : undefined,
    } = parts;
    const given: unknown = body;
    const sent =
      given === undefined || given instanceof Uint8Array ? given : this.#transport.json.stringify(given);
    return (await this.#transport.send(
      method,
      pathOf(template, path) + query,
      sent,
      {
        'idempotency-key': idempotencyKey ?? undefined,
        'if-match': ifMatch,
        'if-none-match': ifNoneMatch,
      },
      parts.signal,
    )) as Answer<Name>;
  }

  /** Any operation that gives pages. */
  list<Name extends Id>(
    name: Name,
    path: Operations[Name]['path'],
    query?: Query<Name>,
  ): Listing<Item<Name>> {
    return new Listing(
      (cursor) =>
        this.call(name, path, {
          query: { ...query, ...(cursor && { cursor }) },
        }) as Promise<unknown> as Promise<Page<Item<Name>>>,
    );
  }

  readonly events = {
    /** Resolves with the events' ids once they are safely stored. A retry cannot publish one twice. */
    publish: async (to: Audience, events: OutgoingEvent | OutgoingEvent[]): Promise<string[]> => {
      const many = typeof to === 'string' ? undefined : to;
      const encoded = [events]
        .flat()
        .map(
          (event) => encodeEvent({ ...event, ...many }, (data) => this.#transport.json.stringify(data)).json,
        );
      const body = Array.isArray(events) ? `[${encoded.join()}]` : encoded[0];
      const answer = await this.#transport.send(
        'POST',
        many ? '/v1/events' : pathOf('/v1/tenants/{tenant}/events', { tenant: to }),
        body,
      );
      return (answer as Answer<'publishEvents'>).ids;
    },
    list: (tenant: string, query?: Query<'listEvents'>): Listing<Item<'listEvents'>> =>
      this.list('listEvents', { tenant }, query),
    get: (tenant: string, id: string): Promise<Answer<'getEvent'>> => this.call('getEvent', { tenant, id }),
    withdraw: (tenant: string, id: string): Promise<Answer<'withdrawEvent'>> =>
      this.call('withdrawEvent', { tenant, id }),
    erase: (tenant: string, body: Body<'startErasure'>): Promise<Answer<'startErasure'>> =>
      this.call('startErasure', { tenant }, { body }),
  };

  readonly webhooks = {
    create: async (
      tenant: string,
      fields: WithIsEnabled<Body<'createSubscription'>>,
    ): Promise<Enveloped<Webhook<NewSubscription>>> =>
      webhook(await this.call('createSubscription', { tenant }, { body: nativeFields(fields) })),
    list: (tenant: string, query?: Query<'listSubscriptions'>): Listing<Webhook> =>
      new Listing(async (cursor = query?.cursor) => {
        const page = await this.call('listSubscriptions', { tenant }, { query: { ...query, cursor } });
        return Object.defineProperty({ ...page, data: page.data.map(webhook) }, 'success', { value: true });
      }),
    get: async (tenant: string, id: string): Promise<Enveloped<Webhook>> =>
      webhook(await this.call('getSubscription', { tenant, id })),
    update: async (
      tenant: string,
      id: string,
      fields: WithIsEnabled<Body<'updateSubscription'>>,
      conditions?: Conditions,
    ): Promise<Enveloped<Webhook>> =>
      webhook(
        await this.call('updateSubscription', { tenant, id }, { ...conditions, body: nativeFields(fields) }),
      ),
    delete: (tenant: string, id: string, conditions?: Conditions): Promise<void> =>
      this.call('deleteSubscription', { tenant, id }, conditions),
    rotateSecret: async (
      tenant: string,
      id: string,
      body?: Body<'rotateSecret'>,
      conditions?: Conditions,
    ): Promise<Enveloped<Answer<'rotateSecret'>>> =>
      enveloped(await this.call('rotateSecret', { tenant, id }, { ...conditions, body })),
    preview: (
      tenant: string,
      id: string,
      body: Body<'previewSubscription'> = {},
    ): Promise<Answer<'previewSubscription'>> => this.call('previewSubscription', { tenant, id }, { body }),
    test: async (tenant: string, id: string, eventType = 'webhook.test'): Promise<Enveloped<TestOutcome>> => {
      const result = await this.call('testSubscription', { tenant, id }, { body: { eventType } });
      const { ok, statusCode: responseCode, durationMs: responseTime } = result;
      return enveloped({
        ...result,
        webhookId: id,
        eventType,
        deliveryStatus: ok ? 'success' : 'failed',
        responseCode,
        responseTime,
      });
    },
    /** Runs until `signal` ends it. The subscription's destination must be `pull`. */
    consume: <Payload = unknown>(
      tenant: string,
      id: string,
      handler: Handler<Payload>,
      options: ConsumeOptions,
    ): Promise<void> =>
      consume(
        {
          pull: (max, signal) => this.call('pull', { tenant, id }, { body: { max, wait: '30s' }, signal }),
          answer: (kind, receipts) => this.call(kind, { tenant, id }, { body: { receipts } }),
        },
        handler,
        options,
      ),
    replay: (
      tenant: string,
      subscriptionId: string,
      body: Body<'startReplay'>,
    ): Promise<Answer<'startReplay'>> => this.call('startReplay', { tenant, subscriptionId }, { body }),
    cancelWaiting: (
      tenant: string,
      subscriptionId: string,
      body: Body<'cancelWaiting'> = {},
    ): Promise<Answer<'cancelWaiting'>> => this.call('cancelWaiting', { tenant, subscriptionId }, { body }),
    recover: (tenant: string, subscriptionId: string): Promise<Answer<'recoverSubscription'>> =>
      this.call('recoverSubscription', { tenant, subscriptionId }),
    retryWaiting: (tenant: string, subscriptionId: string): Promise<Answer<'retryWaiting'>> =>
      this.call('retryWaiting', { tenant, subscriptionId }),
  };

  readonly sources = {
    list: (query?: Query<'listSources'>): Listing<Item<'listSources'>> => this.list('listSources', {}, query),
    get: (topic: string): Promise<Answer<'getSource'>> => this.call('getSource', { topic }),
    put: (
      topic: string,
      body: Body<'putSource'> = {},
      conditions?: Conditions,
    ): Promise<Answer<'putSource'>> => this.call('putSource', { topic }, { ...conditions, body }),
    delete: (topic: string, conditions?: Conditions): Promise<void> =>
      this.call('deleteSource', { topic }, conditions),
    preview: async (
      topic: string,
      body: Body<'previewSource'> = {},
    ): Promise<Answer<'previewSource'>['data']> =>
      (await this.call('previewSource', { topic }, { body })).data,
  };

  readonly deliveries = {
    list: (tenant: string, query?: Query<'listDeliveries'>): Listing<Item<'listDeliveries'>> =>
      this.list('listDeliveries', { tenant }, query),
    get: (tenant: string, id: string): Promise<Answer<'getDelivery'>> =>
      this.call('getDelivery', { tenant, id }),
    retry: (tenant: string, id: string): Promise<Answer<'retryDelivery'>> =>
      this.call('retryDelivery', { tenant, id }),
    cancel: (tenant: string, id: string): Promise<Answer<'cancelDelivery'>> =>
      this.call('cancelDelivery', { tenant, id }),
  };
}
