import { Injectable } from '@nestjs/common';
import { Services, type LinkTerms, type PortalLinkView } from '#contracts';
import { hashApiKey, type Permission } from '#directory';
import { Settings } from '#settings';
import { clock, invalidField, Refusal, sortableId } from '#values';
import type { AdmittedRequest, Caller } from '../access/caller.js';
import { publicBase } from '../access/cookies.js';
import { adminMark, generatePortalToken } from '../access/portal-tokens.js';

/** Every link can view, or it would open on nothing.  */
function grant(maker: Caller, wanted: Permission[]): Permission[] {
  if (maker.kind === 'portal')
    throw new Refusal('forbidden', 'key_required', 'A portal link cannot make another. Use an API key.');
  const excess = ['view' as const, ...wanted].find((permission) => !maker.permissions.includes(permission));
  if (excess) {
    const message = `A link cannot grant "${excess}", which this key lacks. It has: ${maker.permissions.join(', ')}.`;
    throw new Refusal('forbidden', 'permission_missing', message);
  }
  if (wanted.some((permission) => permission !== 'view' && permission !== 'edit'))
    throw invalidField(
      'permissions',
      'A portal link grants view or edit. To publish or erase, use an API key.',
    );
  return wanted.includes('edit') ? ['view', 'edit'] : ['view'];
}

@Injectable()
export class PortalLinks {
  constructor(
    private readonly services: Services,
    private readonly settings: Settings,
  ) {}

  /** The token is in the URL's fragment, which a browser sends to no server and so to no log. */
  async issue(
    request: AdmittedRequest,
    wanted: Permission[],
    lifeMs: number,
    terms: LinkTerms = {},
  ): Promise<PortalLinkView & { url: string; token: string }> {
    const { caller: maker } = request;
    const makerEndsAt = maker.kind === 'operator' && maker.expiresAt ? Date.parse(maker.expiresAt) : Infinity;
    const now = clock.now();
    const token = generatePortalToken();
    const link = {
      id: `lnk_${sortableId(now)}`,
      tenant: maker.tenant!.id,
      permissions: grant(maker, wanted),
      createdBy: maker.actor,
      createdAt: new Date(now).toISOString(),
      expiresAt: new Date(Math.min(now + lifeMs, makerEndsAt)).toISOString(),
    };
    await this.services.subscriptions('portalLinks').create({
      ...link,
      ...terms,
      hash: hashApiKey(token),
      hidesPayloads: !maker.seesPayloads,
      incarnation: maker.tenant!.incarnation,
      makerMark: maker.kind === 'admin' ? adminMark(token, maker.hash) : maker.hash,
    });
    return { ...link, token, url: `${publicBase(request, this.settings)}/dashboard/#token=${token}` };
  }
}
