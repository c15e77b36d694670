import { Controller, Delete, Get, HttpCode, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type By, type DialectView, type Named, type Page } from '#contracts';
import { withFixedHeadersHidden } from '#directory';
import type { JsonObject } from '#values';
import { isOperator, operatorMay, type Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { Versioned } from '../access/terms.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { DefinitionBody } from './definition-body.js';

/** A tenant is shown only its own, and a fixed header may be its receiver's credential. */
function shownTo(caller: Caller, dialect: DialectView): DialectView {
  const isWhole =
    !isOperator(caller) || dialect.preset || (operatorMay(caller, 'configure') && !caller.tenants);
  return isWhole ? dialect : withFixedHeadersHidden(dialect);
}

@Controller('v1/dialects')
export class DialectsController {
  constructor(private readonly services: Services) {}

  @Get()
  @Needs('any key')
  async list(@Who() caller: Caller, @CheckedQuery() query: PageQuery): Promise<Page<DialectView>> {
    const page = await this.services.subscriptions('dialects').list({ ...query, tenant: caller.tenant?.id });
    return { ...page, data: page.data.map((dialect) => shownTo(caller, dialect)) };
  }

  @Get(':name')
  @Versioned
  @Needs('any key')
  async get(@Who() caller: Caller, @Target() { name }: Named): Promise<DialectView> {
    return shownTo(
      caller,
      await this.services.subscriptions('dialects').get({ name, tenant: caller.tenant?.id }),
    );
  }

  /** Replaces the whole definition. */
  @Put(':name')
  @Versioned
  @OperatorNeeds('configure')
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
  @OperatorNeeds('configure')
  delete(@Target() target: Named & By): Promise<void> {
    return this.services.subscriptions('dialects').delete(target);
  }
}
