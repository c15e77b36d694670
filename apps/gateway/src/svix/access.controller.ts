import { Get, HttpCode, Post, Req } from '@nestjs/common';
import { CAPABILITIES, Services } from '#contracts';
import { clock, MINUTE, Refusal, SECOND } from '#values';
import type { AdmittedRequest, Caller } from '../access/caller.js';
import { Who } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { PortalLinks } from '../credentials/portal-links.js';
import { CheckedBody } from '../input/reading.js';
import { Applications } from './applications.js';
import { SvixExpiryBody, SvixPortalAccessBody } from './bodies.js';
import { App, SvixApi, type InApp } from './svix-api.js';

const WEEK_S = 7 * 86_400;

export interface SvixPortalAccess {
  url: string;
  token: string;
}

@SvixApi('')
export class SvixAccessController {
  constructor(
    private readonly links: PortalLinks,
    private readonly applications: Applications,
    private readonly services: Services,
  ) {}

  /** Our links view or edit, so one edits only if it may manage endpoints. It then lacks what else was left out. */
  @Post('auth/app-portal-access/:app')
  @HttpCode(200)
  @Needs('view', { operators: ['edit'], action: 'portal_link.created' })
  async portalAccess(
    @Req() request: AdmittedRequest,
    @CheckedBody() body: SvixPortalAccessBody,
  ): Promise<SvixPortalAccess> {
    await this.applications.ensure(request, body.application);
    const { caller } = request;
    const edits =
      !body.readOnly &&
      (body.capabilities?.includes('ManageEndpoint') ?? true) &&
      caller.permissions.includes('edit');
    const granted = new Set(body.capabilities ?? CAPABILITIES);
    // A rotation answers with the new secret.
    if (granted.has('ManageEndpointSecret')) granted.add('ViewEndpointSecret');
    const withheld = CAPABILITIES.filter((capability) => !granted.has(capability));
    const lifeMs = (body.expiry ?? WEEK_S) * SECOND;
    const terms = {
      withheld,
      sessionId: body.sessionId ?? undefined,
      featureFlags: body.featureFlags ?? undefined,
    };
    const { url, token } = await this.links.issue(request, [edits ? 'edit' : 'view'], lifeMs, terms);
    return { url, token };
  }

  @Post('auth/dashboard-access/:app')
  @HttpCode(200)
  @Needs('view', { operators: ['edit'], action: 'portal_link.created' })
  dashboardAccess(
    @Req() request: AdmittedRequest,
    @CheckedBody() body: SvixPortalAccessBody,
  ): Promise<SvixPortalAccess> {
    return this.portalAccess(request, body);
  }

  @Post('auth/app/:app/expire-all')
  @HttpCode(204)
  @OperatorNeeds('edit', { action: 'portal_link.revoked' })
  expireAll(@App() { app }: InApp, @CheckedBody() { expiry, sessionIds }: SvixExpiryBody): Promise<void> {
    // Well in the past, so that a process whose clock is a little behind refuses it too.
    const at = new Date(clock.now() + (expiry ? expiry * SECOND : -MINUTE)).toISOString();
    return this.services
      .subscriptions('portalLinks')
      .expire({ tenant: app.id, at, sessionIds: sessionIds?.length ? sessionIds : undefined });
  }

  @Post('auth/logout')
  @HttpCode(204)
  @Needs('any key', { action: 'portal_link.revoked' })
  logout(@Who() { kind, tenant, actor }: Caller): Promise<void> {
    if (kind === 'portal')
      return this.services.subscriptions('portalLinks').revoke({ tenant: tenant!.id, id: actor });
    throw new Refusal(
      'forbidden',
      'link_required',
      'Only a portal token logs out. The operator revokes a key.',
    );
  }

  @Get('health')
  @HttpCode(204)
  @Needs('nothing')
  health(): void {}
}
