import { Controller, Delete, Get, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Directory, PERMISSIONS, type Permission } from '#directory';
import { DAY, millis, SECOND } from '#durations';
import { sortableId } from '#ids';
import { invalidField, notFound, Refusal } from '#refusals';
import { Services, type InTenant, type One, type Page, type PortalLinkView } from '#rpc';
import { hashApiKey } from '#secrets';
import { Settings } from '#settings';
import type { Caller } from '../access/authenticator.js';
import { Needs, Target, Who } from '../access/guard.js';
import { adminMark, generatePortalToken } from '../access/portal-tokens.js';
import { duration, Field, list, oneOf } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';

class PortalLinkBody {
  @Field(list(oneOf(PERMISSIONS), 1, PERMISSIONS.length), { required: true }) permissions!: Permission[];
  @Field(duration(SECOND, 30 * DAY), { notNull: true }) expiresIn: string = '24h';
}

/** Every link can view, or it would open on nothing. The route itself needs that permission. */
function grant(maker: Caller, wanted: Permission[]): Permission[] {
  if (maker.kind === 'portal')
    throw new Refusal('forbidden', 'key_required', 'A portal link cannot make another. Use an API key.');
  const excess = wanted.find((permission) => !maker.permissions.includes(permission));
  if (excess) {
    const message = `A link cannot grant "${excess}", which this key lacks. It has: ${maker.permissions.join(', ')}.`;
    throw new Refusal('forbidden', 'permission_missing', message);
  }
  if (wanted.includes('publish'))
    throw invalidField('permissions', 'A portal link grants view or edit. To publish, use an API key.');
  return wanted.includes('edit') ? ['view', 'edit'] : ['view'];
}

@Controller('v1/tenants/:tenant/portal-links')
export class PortalLinksController {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
    private readonly settings: Settings,
  ) {}

  /** The token is in the URL's fragment, which a browser sends to no server and so to no log. */
  @Post()
  @Needs('view')
  async create(
    @Who() maker: Caller,
    @CheckedBody() body: PortalLinkBody,
    @Req() request: FastifyRequest,
  ): Promise<PortalLinkView & { url: string }> {
    const now = Date.now();
    const token = generatePortalToken();
    const link = {
      id: `lnk_${sortableId(now)}`,
      tenant: maker.tenant!.id,
      permissions: grant(maker, body.permissions),
      createdBy: maker.actor,
      createdAt: new Date(now).toISOString(),
      expiresAt: new Date(now + millis(body.expiresIn)).toISOString(),
    };
    await this.services.subscriptions('portalLinks').create({
      ...link,
      hash: hashApiKey(token),
      incarnation: maker.tenant!.incarnation,
      makerMark: maker.kind === 'admin' ? adminMark(token, maker.hash) : maker.hash,
    });
    const base = this.settings.publicUrl?.replace(/\/+$/, '') ?? `http://${request.host}`;
    return { ...link, url: `${base}/dashboard/#token=${token}` };
  }

  @Get()
  @Needs('admin')
  list(@Target() { tenant }: InTenant, @CheckedQuery() page: PageQuery): Promise<Page<PortalLinkView>> {
    const incarnation = this.directory.snapshot.tenant(tenant)?.incarnation;
    if (incarnation === undefined) throw notFound('tenant', tenant);
    return this.services.subscriptions('portalLinks').list({ ...page, tenant, incarnation });
  }

  @Delete(':id')
  @HttpCode(204)
  @Needs('admin')
  revoke(@Target() target: One): Promise<void> {
    return this.services.subscriptions('portalLinks').revoke(target);
  }
}
