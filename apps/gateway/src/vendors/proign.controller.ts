import { Controller, Delete, Get, HttpCode, Post } from '@nestjs/common';
import {
  Services,
  type DeliveryView,
  type One,
  type Page,
  type SubscriptionsApi,
  type SubscriptionView,
  type TestResult,
} from '#contracts';
import { object, string, text, type JsonObject } from '#values';
import { Needs } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { Calling, everyPage, renaming, type Partner } from './translation.js';

const EXTERNAL = 'external';

class ProignBody {
  @Field(string, { required: true }) event_type!: string;
  @Field(text(100), { notNull: true }) target_module: string = EXTERNAL;
  @Field(string) webhook_url?: string | null;
  @Field(text(1024)) secret?: string | null;
  @Field(object()) filter?: JsonObject | null;
}

interface ProignSubscription {
  id: string;
  /** A subscription made through the native API may have several, which are joined by commas. */
  event_type: string;
  target_module: string;
  webhook_url: string | null;
  filter: JsonObject | null;
}

const inTheirWords = renaming({ 'eventTypes[0]': 'event_type', module: 'target_module', url: 'webhook_url' });

function present({ id, externalId, eventTypes, module, url, filter }: SubscriptionView): ProignSubscription {
  return {
    id: externalId ?? id,
    event_type: eventTypes.join(),
    target_module: module ?? EXTERNAL,
    webhook_url: url,
    filter,
  };
}

/** PROIGN's subscription API. */
@Controller('api/:tenant/subscriptions')
export class ProignController {
  readonly #subscriptions: SubscriptionsApi;

  constructor(private readonly services: Services) {
    this.#subscriptions = services.subscriptions('subscriptions');
  }

  @Post()
  @Needs('edit')
  async create(
    @Calling() { target, dialect }: Partner,
    @CheckedBody() body: ProignBody,
  ): Promise<ProignSubscription & { secret: string }> {
    const fields = {
      eventTypes: [body.event_type],
      module: body.target_module === EXTERNAL ? null : body.target_module,
      url: body.webhook_url,
      secret: body.secret,
      filter: body.filter,
      dialect: dialect ?? 'proign',
    };
    // PROIGN sets no least length for a secret.
    const isSecretHeld = dialect === 'proign';
    const created = await this.#subscriptions.create({ ...target, fields, isSecretHeld }).catch(inTheirWords);
    return { ...present(created), secret: created.secret };
  }

  @Get()
  @Needs('view')
  async list(@Calling() { target }: Partner): Promise<ProignSubscription[]> {
    const all = await everyPage((page) => this.#subscriptions.list({ ...page, ...target }));
    return all.map(present);
  }

  @Get(':id')
  @Needs('view')
  async get(@Calling() { target }: Partner<One>): Promise<ProignSubscription> {
    return present(await this.#subscriptions.get(target));
  }

  @Delete(':id')
  @HttpCode(204)
  @Needs('edit')
  delete(@Calling() { target }: Partner<One>): Promise<void> {
    return this.#subscriptions.delete(target);
  }

  @Post(':id/test')
  @HttpCode(200)
  @Needs('edit', { action: 'subscription.tested' })
  test(@Calling() { target }: Partner<One>): Promise<TestResult> {
    return this.services.delivery('tests').send({ ...target, eventType: 'webhook.test' });
  }

  @Get(':id/deliveries')
  @Needs('view')
  async deliveries(
    @Calling() { target: { tenant, id } }: Partner<One>,
    @CheckedQuery() page: PageQuery,
  ): Promise<Page<DeliveryView>> {
    await this.#subscriptions.get({ tenant, id });
    return this.services.delivery('deliveries').list({ ...page, tenant, subscriptionId: id });
  }
}
