import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import {
  REPLAY_SCOPES,
  Services,
  type InSubscription,
  type Page,
  type ReplayScope,
  type ReplayView,
} from '#contracts';
import { oneOf } from '#values';
import { Target } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Field, time } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';

class ReplayBody {
  @Field(time, { required: true }) since!: string;
  @Field(time, { notNull: true }) until?: string;
  @Field(oneOf(REPLAY_SCOPES), { notNull: true }) only: ReplayScope = 'dead';
}

@Controller('v1/tenants/:tenant/subscriptions/:subscriptionId')
export class ReplaysController {
  constructor(private readonly services: Services) {}

  @Post('replay')
  @HttpCode(202)
  @Needs('edit', { action: 'replay.started' })
  start(@Target() target: InSubscription, @CheckedBody() body: ReplayBody): Promise<ReplayView> {
    return this.services.delivery('replays').start({ ...body, ...target });
  }

  @Get('replays')
  @Needs('view')
  async list(@Target() target: InSubscription, @CheckedQuery() page: PageQuery): Promise<Page<ReplayView>> {
    await this.services
      .subscriptions('subscriptions')
      .get({ tenant: target.tenant, id: target.subscriptionId });
    return this.services.delivery('replays').list({ ...page, ...target });
  }

  @Get('replays/:id')
  @Needs('view')
  get(@Target() target: InSubscription & { id: string }): Promise<ReplayView> {
    return this.services.delivery('replays').get(target);
  }
}
