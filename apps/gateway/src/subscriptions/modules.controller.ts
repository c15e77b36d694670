import { Controller, Get } from '@nestjs/common';
import type { Page } from '#contracts';
import { Settings } from '#settings';
import { Needs } from '../access/needs.js';

@Controller('v1/modules')
export class ModulesController {
  constructor(private readonly settings: Settings) {}

  /** The modules that a subscription may name in place of a URL. */
  @Get()
  @Needs('any key')
  list(): Page<{ name: string }> {
    return { data: [...new Set(this.settings.modules)].map((name) => ({ name })), nextCursor: null };
  }
}
