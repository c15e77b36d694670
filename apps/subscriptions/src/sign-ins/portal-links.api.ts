import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type Capability,
  type One,
  type PortalLinksApi,
  type PortalLinkView,
} from '#contracts';
import type { Permission } from '#directory';
import { Database } from '#postgres';
import { clock, notFound } from '#values';
import { Revocations } from './revocations.js';

interface LinkRow {
  id: string;
  tenant: string;
  incarnation: string;
  permissions: Permission[];
  created_by: string;
  maker_mark: string;
  withheld: Capability[];
  feature_flags: string[];
  hides_payloads: boolean;
  created_at: Date;
  expires_at: Date;
}

/** Each new link clears old ones away. They stay a week, so that whoever opens one learns that it has expired. */
const CREATE = `
  WITH cleared AS (
    DELETE FROM subscriptions.portal_links WHERE hash IN (
      SELECT hash FROM subscriptions.portal_links WHERE expires_at < now() - interval '7 days' LIMIT 100 FOR UPDATE SKIP LOCKED
    )
  )
  INSERT INTO subscriptions.portal_links (hash, id, tenant, incarnation, permissions, created_by, maker_mark, created_at, expires_at,
    withheld, session_id, feature_flags, hides_payloads)
  VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`;

const LIST = `
  SELECT * FROM subscriptions.portal_links
  WHERE tenant = $1 AND incarnation = $2 AND id < $3 AND expires_at > now()
    AND (created_by !~ '^(key|opk)_' OR EXISTS (
      SELECT FROM subscriptions.states WHERE kind IN ('key', 'operatorKey') AND id = created_by AND state IS NOT NULL
    ))
  ORDER BY id DESC LIMIT $4`;

function view(row: LinkRow): PortalLinkView {
  return {
    id: row.id,
    tenant: row.tenant,
    permissions: row.permissions,
    createdBy: row.created_by,
    createdAt: row.created_at.toISOString(),
    expiresAt: row.expires_at.toISOString(),
  };
}

/** Keeps the links. The gateway makes their tokens and judges them; only a token's hash comes here. */
@RpcApi('portalLinks')
export class PortalLinks implements PortalLinksApi {
  constructor(
    private readonly database: Database,
    private readonly revocations: Revocations,
  ) {}

  async create(link: Ask<PortalLinksApi['create']>): Promise<void> {
    const { hash, id, tenant, incarnation, permissions, createdBy, makerMark, createdAt, expiresAt } = link;
    const values = [hash, id, tenant, incarnation, permissions, createdBy, makerMark, createdAt, expiresAt];
    await this.database.change(CREATE, [
      ...values,
      link.withheld ?? [],
      link.sessionId,
      link.featureFlags ?? [],
      link.hidesPayloads,
    ]);
  }

  async find({ hash }: Ask<PortalLinksApi['find']>): Answer<PortalLinksApi['find']> {
    await this.revocations.inForce();
    const query = 'SELECT * FROM subscriptions.portal_links WHERE hash = $1';
    const [row] = await this.database.rows<LinkRow>(query, [hash]);
    return row
      ? {
          ...view(row),
          incarnation: row.incarnation,
          makerMark: row.maker_mark,
          withheld: row.withheld,
          featureFlags: row.feature_flags,
          hidesPayloads: row.hides_payloads,
        }
      : null;
  }

  async list(request: Ask<PortalLinksApi['list']>): Answer<PortalLinksApi['list']> {
    const { tenant, incarnation, limit, cursor } = request;
    const below = readCursor(cursor, /^lnk_[0-9a-v]{20}$/) ?? '~';
    const rows = await this.database.rows<LinkRow>(LIST, [tenant, incarnation, below, limit + 1]);
    return pageOf(rows, limit, (row) => row.id, view);
  }

  expire({ tenant, at, sessionIds }: Ask<PortalLinksApi['expire']>): Promise<void> {
    return this.revocations.add({
      of: 'links',
      values: [tenant, at, sessionIds ?? null, clock.date().toISOString()],
    });
  }

  async revoke({ tenant, id }: One): Promise<void> {
    const query = 'SELECT FROM subscriptions.portal_links WHERE tenant = $1 AND id = $2';
    if ((await this.database.rows(query, [tenant, id])).length === 0) throw notFound('portal link', id);
    await this.revocations.add({ of: 'link', values: [id] });
  }
}
