import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import {
  Services,
  type By,
  type InSubscription,
  type JobView,
  type One,
  type WaitingChoice,
} from '#contracts';
import { name } from '#values';
import { Target } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Field, time } from '../input/fields.js';
import { CheckedBody } from '../input/reading.js';

class WaitingBody implements WaitingChoice {
  @Field(time, { notNull: true }) before?: string;
  @Field(name(500), { notNull: true }) eventType?: string;
  @Field(name(500), { notNull: true }) key?: string;
}

/** Acts on all that a subscription is owed. */
@Controller('v1/tenants/:tenant')
export class JobsController {
  constructor(private readonly services: Services) {}

  @Post('subscriptions/:subscriptionId/cancel-waiting')
  @HttpCode(202)
  @Needs('edit', { action: 'waiting.cancelled' })
  cancelWaiting(@Target() target: InSubscription, @CheckedBody() choice: WaitingBody): Promise<JobView> {
    return this.services.delivery('jobs').cancelWaiting({ ...choice, ...target });
  }

  @Post('subscriptions/:subscriptionId/retry-waiting')
  @HttpCode(202)
  @Needs('edit', { action: 'waiting.retried' })
  retryWaiting(@Target() target: InSubscription): Promise<JobView> {
    return this.services.delivery('jobs').retryWaiting(target);
  }

  @Post('subscriptions/:subscriptionId/recover')
  @HttpCode(202)
  @Needs('edit', { action: 'recovery.started' })
  recover(@Target() target: InSubscription & By): Promise<JobView> {
    return this.services.delivery('jobs').recover(target);
  }

  @Get('jobs/:id')
  @Needs('view')
  get(@Target() target: One): Promise<JobView> {
    return this.services.delivery('jobs').get(target);
  }
}
