import { Controller, HttpCode, Post } from '@nestjs/common';
import type { Caller } from '../access/authenticator.js';
import { Needs, Who } from '../access/guard.js';
import { RawBody } from '../input/reading.js';
import { Publisher } from './publisher.js';

@Controller('v1/tenants/:tenant/events')
export class PublishingController {
  constructor(private readonly publisher: Publisher) {}

  @Post()
  @HttpCode(202)
  @Needs('publish')
  async publish(@Who() { tenant }: Caller, @RawBody() body: Buffer | undefined): Promise<{ ids: string[] }> {
    return { ids: await this.publisher.publish(tenant!, body) };
  }
}
