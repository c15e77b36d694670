import { Controller, Delete, Get, HttpCode, Post, Put } from '@nestjs/common';
import {
  Services,
  type Changes,
  type One,
  type SubscriptionFields,
  type SubscriptionsApi,
  type SubscriptionView,
  type TestResult,
} from '#contracts';
import { flag, string, text } from '#values';
import { Needs } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { CheckedBody } from '../input/reading.js';
import { eventTypes } from '../subscriptions/bodies.js';
import { Calling, everyPage, renaming, type Partner } from './translation.js';

class RegenOptions {
  static readonly readOnly = ['id', 'createdAt', 'updatedAt'];
  @Field(text(255)) name?: string | null;
  @Field(flag, { notNull: true }) active?: boolean;
  @Field(text(1024), { notNull: true }) secret?: string;
}

class NewRegenBody extends RegenOptions {
  @Field(string, { required: true }) url!: string;
  @Field(eventTypes, { required: true }) events!: string[];
}

class RegenChangesBody extends RegenOptions {
  @Field(string, { notNull: true }) url?: string;
  @Field(eventTypes, { notNull: true }) events?: string[];
}

interface RegenWebhook extends Pick<SubscriptionView, 'id' | 'name' | 'url' | 'createdAt' | 'updatedAt'> {
  events: string[];
  active: boolean;
}

const inTheirWords = renaming({ eventTypes: 'events' });

function nativeFields({ name, url, events, active, secret }: RegenChangesBody): Changes<SubscriptionFields> {
  return { name, url, eventTypes: events, enabled: active, secret };
}

function present(view: SubscriptionView): RegenWebhook {
  const { id, externalId, name, url, eventTypes: events, enabled: active, createdAt, updatedAt } = view;
  return { id: externalId ?? id, name, url, events, active, createdAt, updatedAt };
}

/** Regen's webhook API. */
@Controller('api/v1/webhooks')
export class RegenController {
  readonly #subscriptions: SubscriptionsApi;

  constructor(private readonly services: Services) {
    this.#subscriptions = services.subscriptions('subscriptions');
  }

  @Post()
  @Needs('edit')
  async create(
    @Calling() { target, dialect }: Partner,
    @CheckedBody() body: NewRegenBody,
  ): Promise<RegenWebhook & { secret: string }> {
    const fields = { ...nativeFields(body), dialect: dialect ?? 'regen' };
    const created = await this.#subscriptions.create({ ...target, fields }).catch(inTheirWords);
    return { ...present(created), secret: created.secret };
  }

  @Get()
  @Needs('view')
  async list(@Calling() { target }: Partner): Promise<RegenWebhook[]> {
    const all = await everyPage((page) => this.#subscriptions.list({ ...page, ...target }));
    return all.map(present);
  }

  @Get(':id')
  @Needs('view')
  async get(@Calling() { target }: Partner<One>): Promise<RegenWebhook> {
    return present(await this.#subscriptions.get(target));
  }

  @Put(':id')
  @Needs('edit')
  update(@Calling() { target }: Partner<One>, @CheckedBody() body: RegenChangesBody): Promise<RegenWebhook> {
    const change = { ...target, fields: nativeFields(body) };
    return this.#subscriptions.update(change).then(present, inTheirWords);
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
}
