import { Controller, HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Settings } from '#settings';
import type { AdmittedRequest } from '../access/caller.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { bodyOf } from '../input/body.js';
import { binaryCloudEvent, isBinaryCloudEvent } from './cloud-events.js';
import { Publishing } from './publishing.js';

@Controller('v1')
export class PublishingController {
  constructor(
    private readonly publishing: Publishing,
    private readonly settings: Settings,
  ) {}

  @Post('tenants/:tenant/events')
  @HttpCode(202)
  @Needs('publish')
  publish(
    @Req() request: AdmittedRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<{ ids: string[] }> {
    return this.publishing.accept(request, reply, () =>
      isBinaryCloudEvent(request) ? binaryCloudEvent(request, this.settings) : bodyOf(request),
    );
  }

  @Post('events')
  @HttpCode(202)
  @OperatorNeeds('publish', { narrows: true })
  publishToAudiences(
    @Req() request: AdmittedRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<{ ids: string[] }> {
    return this.publish(request, reply);
  }
}
