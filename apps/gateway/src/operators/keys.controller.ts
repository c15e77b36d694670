import { Controller, Delete, Get, HttpCode, Post } from '@nestjs/common';
import { Services, type By, type OperatorKeyView, type Page } from '#contracts';
import { clock, invalidField } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { keyTermsIn, OperatorKeyBody } from './key-body.js';

@Controller('v1/operator-keys')
export class OperatorKeysController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
  ) {}

  @Post()
  @OperatorNeeds('admin')
  create(@Target() by: By, @CheckedBody() body: OperatorKeyBody): Promise<OperatorKeyView & { key: string }> {
    if (body.expiresAt && Date.parse(body.expiresAt) <= clock.now())
      throw invalidField('expiresAt', 'Is in the past. Give a later time, or none.');
    return this.services.subscriptions('operatorKeys').create({ ...by, terms: keyTermsIn(body) });
  }

  @Get()
  @OperatorNeeds('admin')
  async list(@CheckedQuery() page: PageQuery): Promise<Page<OperatorKeyView>> {
    await this.authenticator.reportUses();
    return this.services.subscriptions('operatorKeys').list(page);
  }

  @Delete(':id')
  @HttpCode(204)
  @OperatorNeeds('admin')
  revoke(@Target() target: By & { id: string }): Promise<void> {
    return this.authenticator.inForce(this.services.subscriptions('operatorKeys').revoke(target));
  }
}
