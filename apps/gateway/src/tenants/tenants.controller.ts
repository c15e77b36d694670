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
} from '#contracts';
import { TENANT_FIELDS } from '#directory';
import { Authenticator } from '../access/authenticator.js';
import { Needs, Target } from '../access/guard.js';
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
  @Needs('admin')
  list(@CheckedQuery() page: PageQuery): Promise<Page<TenantView>> {
    return this.services.subscriptions('tenants').list(page);
  }

  @Put(':tenant')
  @Versioned
  @Needs('admin')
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
  @Needs('admin')
  get(@Target() target: InTenant): Promise<TenantView> {
    return this.services.subscriptions('tenants').get(target);
  }

  @Delete(':tenant')
  @Versioned
  @HttpCode(204)
  @Needs('admin')
  delete(@Target() target: InTenant & By): Promise<void> {
    return this.authenticator.inForce(this.services.subscriptions('tenants').delete(target));
  }
}
