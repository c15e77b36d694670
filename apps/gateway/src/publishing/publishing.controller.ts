import { Controller, HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Envelope } from '#events';
import { Settings } from '#settings';
import { derivedId } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { bodyOf } from '../input/body.js';
import { Idempotency } from '../limits/idempotency.js';
import { PublishLimit } from '../limits/publish-limit.js';
import { binaryCloudEvent, isBinaryCloudEvent } from './cloud-events.js';
import { Publisher } from './publisher.js';

@Controller('v1')
export class PublishingController {
  constructor(
    private readonly publisher: Publisher,
    private readonly limit: PublishLimit,
    private readonly idempotency: Idempotency,
    private readonly settings: Settings,
  ) {}

  @Post('tenants/:tenant/events')
  @HttpCode(202)
  @Needs('publish')
  publish(
    @Req() request: AdmittedRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<{ ids: string[] }> {
    if (request.headers['idempotency-key'] === undefined) return this.#publish(request, reply);
    return this.idempotency.once(request, reply, (seed) => this.#publish(request, reply, seed));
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

  async #publish(request: AdmittedRequest, reply: FastifyReply, seed?: string): Promise<{ ids: string[] }> {
    const { caller } = request;
    const body = (): Buffer | Envelope | undefined =>
      isBinaryCloudEvent(request) ? binaryCloudEvent(request, this.settings) : bodyOf(request);
    const ids = await this.publisher.publish(caller.tenant, body, {
      admit: (events) => this.limit.admit(caller, events, reply),
      idAt: seed === undefined ? undefined : (index) => derivedId('evt', seed, String(index)),
      traceparent: request.headers.traceparent?.toString(),
    });
    return { ids };
  }
}
