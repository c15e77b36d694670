import { Controller, Delete, Get, HttpCode, Post, Req } from '@nestjs/common';
import { Services, type InTenant, type One, type Page, type PortalLinkView } from '#contracts';
import { Directory, PERMISSIONS, type Permission } from '#directory';
import { DAY, duration, list, millis, notFound, oneOf, SECOND } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { Target } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { PortalLinks } from './portal-links.js';

class PortalLinkBody {
  @Field(list(oneOf(PERMISSIONS), 1, PERMISSIONS.length), { required: true }) permissions!: Permission[];
  @Field(duration(SECOND, 30 * DAY), { notNull: true }) expiresIn: string = '24h';
}

@Controller('v1/tenants/:tenant/portal-links')
export class PortalLinksController {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
    private readonly links: PortalLinks,
  ) {}

  @Post()
  @Needs('view', { operators: ['edit'], action: 'portal_link.created' })
  async create(
    @CheckedBody() body: PortalLinkBody,
    @Req() request: AdmittedRequest,
  ): Promise<PortalLinkView & { url: string }> {
    const { token, ...link } = await this.links.issue(request, body.permissions, millis(body.expiresIn));
    return link;
  }

  @Get()
  @OperatorNeeds('view')
  list(@Target() { tenant }: InTenant, @CheckedQuery() page: PageQuery): Promise<Page<PortalLinkView>> {
    const incarnation = this.directory.snapshot.tenant(tenant)?.incarnation;
    if (incarnation === undefined) throw notFound('tenant', tenant);
    return this.services.subscriptions('portalLinks').list({ ...page, tenant, incarnation });
  }

  @Delete(':id')
  @HttpCode(204)
  @OperatorNeeds('edit', { action: 'portal_link.revoked' })
  revoke(@Target() target: One): Promise<void> {
    return this.services.subscriptions('portalLinks').revoke(target);
  }
}
