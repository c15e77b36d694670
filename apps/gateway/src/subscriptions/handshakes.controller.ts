import { Controller, Get, Header, HttpCode, Param, Post } from '@nestjs/common';
import { Services, type LinkResult } from '#contracts';
import { Needs } from '../access/needs.js';

/** The link that a handshake hands to a receiver. Its token is the proof, so it takes no key. */
@Controller('v1/handshakes')
export class HandshakesController {
  constructor(private readonly services: Services) {}

  @Get(':token')
  @Header('Cache-Control', 'no-store')
  @Needs('nothing')
  open(@Param('token') token: string): Promise<LinkResult> {
    return this.services.delivery('handshakes').openLink({ token });
  }

  /** CloudEvents lets a receiver call back with either method. */
  @Post(':token')
  @HttpCode(200)
  @Needs('nothing')
  callBack(@Param('token') token: string): Promise<LinkResult> {
    return this.open(token);
  }
}
