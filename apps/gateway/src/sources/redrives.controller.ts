import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import { Services, type RedriveChoice, type RedriveView } from '#contracts';
import { list, text } from '#values';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Field, time } from '../input/fields.js';
import { CheckedBody } from '../input/reading.js';

class RedriveBody implements RedriveChoice {
  @Field(text(500)) tenant?: string | null;
  @Field(text(255)) code?: string | null;
  @Field(text(255)) topic?: string | null;
  @Field(time) since?: string | null;
  @Field(list(text(100), 1, 1000)) ids?: string[] | null;
}

@Controller('v1/rejected-events')
export class RedrivesController {
  constructor(private readonly services: Services) {}

  @Post('redrive')
  @HttpCode(202)
  @OperatorNeeds('configure', { action: 'redrive.started' })
  start(@CheckedBody() choice: RedriveBody): Promise<RedriveView> {
    return this.services.delivery('redrives').start(choice);
  }

  @Get('redrives/:id')
  @OperatorNeeds('view', { operators: ['view', 'configure'] })
  get(@Target() target: { id: string }): Promise<RedriveView> {
    return this.services.delivery('redrives').get(target);
  }
}
