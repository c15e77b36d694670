import { Controller, Get } from '@nestjs/common';
import { Runtime } from '#runtime';
import { Refusal } from '#values';
import { Needs } from '../access/needs.js';

@Controller()
export class ReadinessController {
  constructor(private readonly runtime: Runtime) {}

  @Get('readyz')
  @Needs('nothing')
  async ready(): Promise<{ status: 'ready' }> {
    const reason = await this.runtime.whyNotReady();
    if (reason !== undefined) throw new Refusal('unavailable', 'not_ready', reason);
    return { status: 'ready' };
  }
}
