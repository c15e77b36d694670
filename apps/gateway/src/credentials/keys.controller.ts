import { Controller, Delete, Get, HttpCode, Post } from '@nestjs/common';
import { Services, type By, type InTenant, type KeyView, type One, type Page } from '#contracts';
import { PERMISSIONS, type Permission } from '#directory';
import { list, oneOf, text } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';

class KeyBody {
  @Field(text(255)) name: string | null = null;
  @Field(list(oneOf(PERMISSIONS), 1, PERMISSIONS.length), { required: true }) permissions!: Permission[];
}

@Controller('v1/tenants/:tenant/keys')
export class KeysController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
  ) {}

  @Post()
  @OperatorNeeds('admin')
  create(@Target() target: InTenant & By, @CheckedBody() body: KeyBody): Promise<KeyView & { key: string }> {
    return this.services.subscriptions('keys').create({ ...body, ...target });
  }

  @Get()
  @OperatorNeeds('admin')
  list(@Target() target: InTenant, @CheckedQuery() page: PageQuery): Promise<Page<KeyView>> {
    return this.services.subscriptions('keys').list({ ...page, ...target });
  }

  @Delete(':id')
  @HttpCode(204)
  @OperatorNeeds('admin')
  revoke(@Target() target: One & By): Promise<void> {
    return this.authenticator.inForce(this.services.subscriptions('keys').revoke(target));
  }
}
