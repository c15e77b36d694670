import { Controller, Get } from '@nestjs/common';
import {
  Services,
  STATS_WINDOWS,
  type InSubscription,
  type InTenant,
  type StatsView,
  type StatsWindow,
} from '#contracts';
import { oneOf } from '#values';
import { Target } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { CheckedQuery } from '../input/reading.js';

class StatsQuery {
  @Field(oneOf(STATS_WINDOWS)) window: StatsWindow = '24h';
}

@Controller('v1/tenants/:tenant')
export class StatsController {
  constructor(private readonly services: Services) {}

  @Get('stats')
  @Needs('view')
  ofTenant(@Target() target: InTenant, @CheckedQuery() query: StatsQuery): Promise<StatsView> {
    return this.services.delivery('stats').of({ ...query, ...target });
  }

  @Get('subscriptions/:subscriptionId/stats')
  @Needs('view')
  ofSubscription(@Target() target: InSubscription, @CheckedQuery() query: StatsQuery): Promise<StatsView> {
    return this.services.delivery('stats').of({ ...query, ...target });
  }
}
