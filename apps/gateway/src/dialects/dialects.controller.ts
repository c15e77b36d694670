import { Controller, Delete, Get, HttpCode, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type By, type DialectView, type Named, type Page } from '#contracts';
import type { JsonObject } from '#values';
import type { Caller } from '../access/authenticator.js';
import { Needs, Target, Who } from '../access/guard.js';
import { Versioned } from '../access/terms.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { DefinitionBody } from './definition-body.js';

@Controller('v1/dialects')
export class DialectsController {
  constructor(private readonly services: Services) {}

  @Get()
  @Needs('any key')
  list(@Who() { tenant }: Caller, @CheckedQuery() page: PageQuery): Promise<Page<DialectView>> {
    return this.services.subscriptions('dialects').list({ ...page, tenant: tenant?.id });
  }

  @Get(':name')
  @Versioned
  @Needs('any key')
  get(@Who() { tenant }: Caller, @Target() { name }: Named): Promise<DialectView> {
    return this.services.subscriptions('dialects').get({ name, tenant: tenant?.id });
  }

  /** Replaces the whole definition. */
  @Put(':name')
  @Versioned
  @Needs('admin')
  async put(
    @Target() target: Named & By,
    @CheckedBody() body: DefinitionBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<DialectView> {
    const definition: JsonObject = Object.fromEntries(
      Object.entries(body).filter(([, value]) => value !== undefined),
    );
    const { created, view } = await this.services.subscriptions('dialects').put({ ...target, definition });
    void reply.code(created ? 201 : 200);
    return view;
  }

  @Delete(':name')
  @Versioned
  @HttpCode(204)
  @Needs('admin')
  delete(@Target() target: Named & By): Promise<void> {
    return this.services.subscriptions('dialects').delete(target);
  }
}
