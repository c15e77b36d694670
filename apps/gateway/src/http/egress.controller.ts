import { Controller, Get } from '@nestjs/common';
import type { Page } from '#contracts';
import { Settings } from '#settings';
import { Needs } from '../access/needs.js';

@Controller()
export class EgressController {
  constructor(private readonly settings: Settings) {}

  @Get('v1/egress-addresses')
  @Needs('any key')
  list(): Page<string> {
    return { data: this.settings.egressAddresses, nextCursor: null };
  }
}
