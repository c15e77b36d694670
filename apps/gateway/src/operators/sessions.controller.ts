import { Controller, Delete, Get, HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type Page, type SessionView } from '#contracts';
import { Settings } from '#settings';
import { Refusal } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { Cookie } from '../access/cookies.js';
import { Target } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { PageQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';

@Controller('v1')
export class SessionsController {
  constructor(
    private readonly services: Services,
    private readonly settings: Settings,
  ) {}

  @Get('sessions')
  @OperatorNeeds('admin')
  list(@CheckedQuery() page: PageQuery): Promise<Page<SessionView>> {
    return this.services.subscriptions('sessions').list(page);
  }

  @Delete('sessions/:id')
  @HttpCode(204)
  @OperatorNeeds('admin', { action: 'session.ended' })
  end(@Target() { id }: { id: string }): Promise<void> {
    return this.services.subscriptions('sessions').end({ id });
  }

  @Post('me/sign-out')
  @HttpCode(204)
  @Needs('any key', { operators: [], action: 'session.ended' })
  async signOut(
    @Req() request: AdmittedRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    const { sessionId: id } = request.caller;
    if (id === undefined)
      throw new Refusal('conflict', 'no_session', 'Only a session signs out. A key or a link is revoked.');
    await this.services.subscriptions('sessions').end({ id });
    new Cookie('session', request, this.settings).clear(reply);
  }
}
