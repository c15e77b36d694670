import { Controller, Delete, Get, HttpCode } from '@nestjs/common';
import {
  OVERVIEW_WINDOWS,
  Services,
  type DeliveryView,
  type InTenant,
  type Overview,
  type OverviewWindow,
  type Page,
  type RejectedEventDetail,
  type RejectedEventView,
} from '#contracts';
import { oneOf, text } from '#values';
import { chosenTenants, type Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';

class AcrossTenantsQuery extends PageQuery {
  @Field(text(500)) tenant?: string;
}

class RejectionsQuery extends AcrossTenantsQuery {
  @Field(text(255)) topic?: string;
}

class OverviewQuery {
  @Field(oneOf(OVERVIEW_WINDOWS)) window: OverviewWindow = '1h';
}

/** What the operator sees of all tenants: how they fare, and the logs of what went wrong. */
@Controller('v1')
export class AcrossTenantsController {
  constructor(private readonly services: Services) {}

  @Get('overview')
  @OperatorNeeds('view')
  overview(@CheckedQuery() query: OverviewQuery): Promise<Overview> {
    return this.services.delivery('overview').get(query);
  }

  @Get('dead-deliveries')
  @OperatorNeeds('view', { narrows: true })
  deadDeliveries(
    @Who() caller: Caller,
    @CheckedQuery() { tenant, ...page }: AcrossTenantsQuery,
  ): Promise<Page<DeliveryView & InTenant>> {
    return this.services.delivery('deadDeliveries').list({ ...page, within: chosenTenants(caller, tenant) });
  }

  @Get('rejected-events')
  @OperatorNeeds('view')
  rejectedEvents(@CheckedQuery() query: RejectionsQuery): Promise<Page<RejectedEventView>> {
    return this.services.delivery('rejectedEvents').list(query);
  }

  @Get('rejected-events/:id')
  @OperatorNeeds('payloads', { payloads: 'needed' })
  rejectedEvent(@Target() target: { id: string }): Promise<RejectedEventDetail> {
    return this.services.delivery('rejectedEvents').get(target);
  }

  @Delete('rejected-events/:id')
  @HttpCode(204)
  @OperatorNeeds('erase', { action: 'rejected_event.erased' })
  deleteRejectedEvent(@Target() target: { id: string }): Promise<void> {
    return this.services.delivery('rejectedEvents').delete(target);
  }
}
