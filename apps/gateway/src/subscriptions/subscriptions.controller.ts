import { Controller, Delete, Get, HttpCode, Patch, Post } from '@nestjs/common';
import {
  Services,
  type By,
  type HistoryEntry,
  type InTenant,
  type One,
  type Page,
  type RequestPreview,
  type RotatedSecret,
  type SubscriptionView,
  type TestResult,
} from '#contracts';
import { assertSeesPayloads } from '../access/authorize.js';
import type { Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Versioned } from '../access/terms.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { AlertAddresses } from './alert-addresses.js';
import {
  NewSubscriptionBody,
  PreviewBody,
  RotationBody,
  SubscriptionChangesBody,
  TestBody,
} from './bodies.js';
import { WithHealth, type Healthy } from './with-health.js';

type View = Healthy<SubscriptionView>;

@Controller('v1/tenants/:tenant/subscriptions')
export class SubscriptionsController {
  constructor(
    private readonly services: Services,
    private readonly withHealth: WithHealth,
    private readonly addresses: AlertAddresses,
  ) {}

  @Post()
  @Needs('edit')
  create(
    @Target() target: InTenant & By,
    @CheckedBody() fields: NewSubscriptionBody,
  ): Promise<View & { secret: string }> {
    const change = this.services.subscriptions('subscriptions').create({ ...target, fields });
    return this.withHealth.one(this.addresses.askAfter(change, target.tenant, fields.alertEmails));
  }

  @Get()
  @Needs('view')
  list(@Target() target: InTenant, @CheckedQuery() page: PageQuery): Promise<Page<View>> {
    return this.withHealth.page(this.services.subscriptions('subscriptions').list({ ...page, ...target }));
  }

  @Get(':id')
  @Versioned
  @Needs('view')
  get(@Target() target: One): Promise<View> {
    return this.withHealth.one(this.services.subscriptions('subscriptions').get(target));
  }

  @Patch(':id')
  @Versioned
  @Needs('edit')
  update(@Target() target: One & By, @CheckedBody() fields: SubscriptionChangesBody): Promise<View> {
    const change = this.services.subscriptions('subscriptions').update({ ...target, fields });
    return this.withHealth.one(this.addresses.askAfter(change, target.tenant, fields.alertEmails));
  }

  @Delete(':id')
  @Versioned
  @HttpCode(204)
  @Needs('edit')
  delete(@Target() target: One & By): Promise<void> {
    return this.services.subscriptions('subscriptions').delete(target);
  }

  @Get(':id/history')
  @Needs('view')
  history(@Target() target: One, @CheckedQuery() page: PageQuery): Promise<Page<HistoryEntry>> {
    return this.services.subscriptions('subscriptions').history({ ...page, ...target });
  }

  @Post(':id/rotate-secret')
  @Versioned
  @HttpCode(200)
  @Needs('edit')
  rotateSecret(@Target() target: One & By, @CheckedBody() body: RotationBody): Promise<RotatedSecret> {
    return this.services.subscriptions('subscriptions').rotateSecret({ ...body, ...target });
  }

  @Post(':id/preview')
  @HttpCode(200)
  @Needs('edit', { payloads: 'masked' })
  preview(
    @Who() caller: Caller,
    @Target() target: One & By,
    @CheckedBody() body: PreviewBody,
  ): Promise<RequestPreview> {
    if (body.eventId !== undefined) assertSeesPayloads(caller);
    return this.services.delivery('previews').of({ ...body, ...target });
  }

  @Post(':id/test')
  @HttpCode(200)
  @Needs('edit', { action: 'subscription.tested' })
  test(@Target() target: One, @CheckedBody() body: TestBody): Promise<TestResult> {
    return this.services.delivery('tests').send({ ...body, ...target });
  }
}
