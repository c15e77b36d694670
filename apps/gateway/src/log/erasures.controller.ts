import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import {
  EVERY_TENANT,
  Services,
  type By,
  type ErasureChoice,
  type ErasureView,
  type InTenant,
  type One,
} from '#contracts';
import { list, name } from '#values';
import { Target } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { CheckedBody } from '../input/reading.js';

class ErasureBody implements ErasureChoice {
  @Field(name(500), { notNull: true }) key?: string;
  @Field(list(name(520), 1, 1000), { notNull: true }) eventIds?: string[];
}

@Controller('v1')
export class ErasuresController {
  constructor(private readonly services: Services) {}

  @Post('tenants/:tenant/erasures')
  @HttpCode(202)
  @Needs('erase', { action: 'erasure.started' })
  start(@Target() target: InTenant & By, @CheckedBody() choice: ErasureBody): Promise<ErasureView> {
    return this.services.delivery('erasures').start({ ...choice, ...target });
  }

  @Get('tenants/:tenant/erasures/:id')
  @Needs('erase', { operators: ['erase', 'view'] })
  get(@Target() target: One): Promise<ErasureView> {
    return this.services.delivery('erasures').get(target);
  }

  @Post('erasures')
  @HttpCode(202)
  @OperatorNeeds('erase', { action: 'erasure.started' })
  startEverywhere(@Target() by: By, @CheckedBody() choice: ErasureBody): Promise<ErasureView> {
    return this.services.delivery('erasures').start({ ...choice, ...by, tenant: EVERY_TENANT });
  }

  @Get('erasures/:id')
  @OperatorNeeds('erase', { operators: ['erase', 'view'] })
  getEverywhere(@Target() { id }: { id: string }): Promise<ErasureView> {
    return this.services.delivery('erasures').get({ id, tenant: EVERY_TENANT });
  }
}
