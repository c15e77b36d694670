import { Controller, Delete, Get, HttpCode, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import {
  Services,
  type By,
  type Changes,
  type InTenant,
  type Page,
  type TenantFields,
  type TenantView,
  type Within,
} from '#contracts';
import { TENANT_FIELDS } from '#directory';
import { Authenticator } from '../access/authenticator.js';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Versioned } from '../access/terms.js';
import { shapeOf } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { AlertAddresses } from '../subscriptions/alert-addresses.js';

export class TenantBody extends shapeOf<Changes<Omit<TenantFields, 'svix'>>>(TENANT_FIELDS) {
  static readonly readOnly = ['id', 'createdAt', 'updatedAt'];
}

@Controller('v1/tenants')
export class TenantsController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
    private readonly addresses: AlertAddresses,
  ) {}

  @Get()
  @OperatorNeeds('view', { operators: ['view', 'configure'], narrows: true })
  list(@Target() { within }: Within, @CheckedQuery() page: PageQuery): Promise<Page<TenantView>> {
    return this.services.subscriptions('tenants').list({ ...page, within });
  }

  @Put(':tenant')
  @Versioned
  @OperatorNeeds('configure')
  async put(
    @Target() target: InTenant & By,
    @CheckedBody() fields: TenantBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<TenantView> {
    const change = this.authenticator.inForce(
      this.services.subscriptions('tenants').put({ ...target, fields }),
    );
    const { created, view } = await this.addresses.askAfter(change, target.tenant, fields.alertEmails);
    void reply.code(created ? 201 : 200);
    return view;
  }

  @Get(':tenant')
  @Versioned
  @OperatorNeeds('view', { operators: ['view', 'configure'] })
  get(@Target() target: InTenant): Promise<TenantView> {
    return this.services.subscriptions('tenants').get(target);
  }

  @Delete(':tenant')
  @Versioned
  @HttpCode(204)
  @OperatorNeeds('configure')
  delete(@Target() target: InTenant & By): Promise<void> {
    return this.authenticator.inForce(this.services.subscriptions('tenants').delete(target));
  }
}
