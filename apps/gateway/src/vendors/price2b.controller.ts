import { randomBytes } from 'node:crypto';
import { Controller, Delete, Get, HttpCode, Post, Put, UseFilters } from '@nestjs/common';
import {
  Services,
  type By,
  type Changes,
  type One,
  type SubscriptionFields,
  type SubscriptionsApi,
} from '#contracts';
import { Directory } from '#directory';
import { flag, notFound, string, type Rule } from '#values';
import { catalogFor, type Caller } from '../access/caller.js';
import { Who } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { CheckedBody } from '../input/reading.js';
import { eventTypes } from '../subscriptions/bodies.js';
import { WithHealth } from '../subscriptions/with-health.js';
import {
  eventOf,
  listOf,
  Price2bErrors,
  subscriptionOf,
  summaryOf,
  testOf,
  timeOf,
  type Price2bAnswer,
  type Price2bChange,
  type Price2bEvent,
  type Price2bList,
  type Price2bSubscription,
  type Price2bSummary,
  type Price2bTest,
} from './price2b-answers.js';
import { Calling, everyPage, renaming, type Partner } from './translation.js';

const endpointUrl: Rule = (value) =>
  string(value) ??
  ((value as string).trim().length > 500
    ? 'Is longer than the limit of 500 characters. Shorten it.'
    : undefined);

class NewPrice2bBody {
  @Field(endpointUrl, { required: true }) endpoint_url!: string;
  @Field(eventTypes, { required: true }) events!: string[];
  @Field(flag, { notNull: true }) active?: boolean;
}

class Price2bChangesBody {
  static readonly readOnly = [
    'id',
    'health_status',
    'health_status_color',
    'failed_deliveries',
    'last_delivery_at',
    'last_success_at',
    'created_at',
    'updated_at',
  ];
  @Field(endpointUrl, { notNull: true }) endpoint_url?: string;
  @Field(eventTypes, { notNull: true }) events?: string[];
  @Field(flag, { notNull: true }) active?: boolean;
}

type Created = Price2bChange<Price2bSummary & { hmac_secret: string; created_at: string }> & {
  important: string;
};

const inTheirWords = renaming({ url: 'endpoint_url', eventTypes: 'events' });

function nativeFields(body: Price2bChangesBody): Changes<SubscriptionFields> {
  return { url: body.endpoint_url, eventTypes: body.events, enabled: body.active };
}

/** Price2b's subscription API. Its ids are the subscriptions' numbers. */
@Controller('api/webhook-subscriptions')
@UseFilters(Price2bErrors)
export class Price2bController {
  readonly #subscriptions: SubscriptionsApi;

  constructor(
    private readonly services: Services,
    private readonly withHealth: WithHealth,
    private readonly directory: Directory,
  ) {
    this.#subscriptions = services.subscriptions('subscriptions');
  }

  @Get('available-events')
  @Needs('any key')
  async availableEvents(@Who() caller: Caller): Promise<Price2bList<Price2bEvent>> {
    const types = await everyPage((page) => this.services.subscriptions('catalog').list(page));
    return listOf(
      catalogFor(caller, types, this.directory.snapshot)
        .filter((type) => type.status !== 'planned')
        .reverse()
        .map(eventOf),
    );
  }

  @Get()
  @Needs('view')
  async list(@Calling() { target }: Partner): Promise<Price2bList<Price2bSubscription>> {
    const all = await everyPage((page) =>
      this.withHealth.page(this.#subscriptions.list({ ...page, ...target })),
    );
    return listOf(all.map(subscriptionOf));
  }

  @Get(':id')
  @Needs('view')
  async get(@Calling() { target }: Partner<One>): Promise<Price2bAnswer<Price2bSubscription>> {
    const view = await this.withHealth.one(this.#subscriptions.get(this.#find(target)));
    return { success: true, data: subscriptionOf(view) };
  }

  @Post()
  @Needs('edit')
  async create(
    @Calling() { target, dialect }: Partner,
    @CheckedBody() body: NewPrice2bBody,
  ): Promise<Created> {
    // Price2b's secrets are 52 lower-case letters and digits.
    const secret = dialect === 'price2b' ? randomBytes(26).toString('hex') : undefined;
    const fields = { ...nativeFields(body), secret, dialect: dialect ?? 'price2b' };
    const view = await this.#subscriptions.create({ ...target, fields }).catch(inTheirWords);
    return {
      success: true,
      message: 'The subscription was created.',
      data: { ...summaryOf(view), hmac_secret: view.secret, created_at: timeOf(view.createdAt) },
      important: 'Store hmac_secret now. It is shown only once.',
    };
  }

  @Put(':id')
  @Needs('edit')
  async update(
    @Calling() { target }: Partner<One>,
    @CheckedBody() body: Price2bChangesBody,
  ): Promise<Price2bChange<Price2bSummary & { updated_at: string }>> {
    const change = { ...this.#find(target), fields: nativeFields(body) };
    const view = await this.#subscriptions.update(change).catch(inTheirWords);
    const data = { ...summaryOf(view), updated_at: timeOf(view.updatedAt) };
    return { success: true, message: 'The subscription was updated.', data };
  }

  @Delete(':id')
  @Needs('edit')
  async delete(@Calling() { target }: Partner<One>): Promise<{ success: boolean; message: string }> {
    await this.#subscriptions.delete(this.#find(target));
    return { success: true, message: 'The subscription was deleted.' };
  }

  @Post(':id/test')
  @HttpCode(200)
  @Needs('edit', { action: 'subscription.tested' })
  async test(@Calling() { target }: Partner<One>): Promise<Price2bChange<Price2bTest>> {
    return testOf(
      await this.services.delivery('tests').send({ ...this.#find(target), eventType: 'webhook.test' }),
    );
  }

  /** The directory is current here: admitting the caller has caught it up. */
  #find(target: One & By): One & By {
    const found = this.directory.snapshot
      .subscriptionsOf(target.tenant)
      .find(({ id, number }) => id === target.id || String(number) === target.id);
    if (!found) throw notFound('subscription', target.id);
    return { ...target, id: found.id };
  }
}
