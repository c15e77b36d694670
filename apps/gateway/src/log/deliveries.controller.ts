import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import {
  DELIVERY_STATUSES,
  Services,
  type DeliveryDetail,
  type DeliveryFilters,
  type DeliveryStatus,
  type DeliveryView,
  type InTenant,
  type One,
  type Page,
} from '#contracts';
import { oneOf, text } from '#values';
import { Target } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PeriodQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';

class DeliveryQuery extends PeriodQuery implements DeliveryFilters {
  @Field(oneOf(DELIVERY_STATUSES)) status?: DeliveryStatus;
  @Field(text(500)) subscriptionId?: string;
  @Field(text(500)) eventType?: string;
  @Field(text(500)) eventId?: string;
  @Field(text(500)) key?: string;
  @Field(text(500)) subject?: string;
  @Field(text(1024)) q?: string;
}

@Controller('v1/tenants/:tenant')
export class DeliveriesController {
  constructor(private readonly services: Services) {}

  @Get('deliveries')
  @Needs('view')
  list(@Target() target: InTenant, @CheckedQuery() query: DeliveryQuery): Promise<Page<DeliveryView>> {
    return this.services.delivery('deliveries').list({ ...query, ...target });
  }

  /** A deleted subscription is a 404 here. Its deliveries stay in the tenant's log. */
  @Get('subscriptions/:id/deliveries')
  @Needs('view')
  async listOfSubscription(
    @Target() { tenant, id }: One,
    @CheckedQuery() query: DeliveryQuery,
  ): Promise<Page<DeliveryView>> {
    await this.services.subscriptions('subscriptions').get({ tenant, id });
    return this.services.delivery('deliveries').list({ ...query, tenant, subscriptionId: id });
  }

  @Get('deliveries/:id')
  @Needs('view', { payloads: 'masked' })
  get(@Target() target: One): Promise<DeliveryDetail> {
    return this.services.delivery('deliveries').get(target);
  }

  @Post('deliveries/:id/retry')
  @HttpCode(202)
  @Needs('edit', { action: 'delivery.retried' })
  retry(@Target() target: One): Promise<DeliveryView> {
    return this.services.delivery('retries').retry(target);
  }

  @Post('deliveries/:id/cancel')
  @HttpCode(200)
  @Needs('edit', { action: 'delivery.cancelled' })
  cancel(@Target() target: One): Promise<DeliveryView> {
    return this.services.delivery('retries').cancel(target);
  }
}
