import { Injectable } from '@nestjs/common';
import { Services, type Capability, type Identity, type PortalLink } from '#contracts';
import {
  Directory,
  hashApiKey,
  PERMISSIONS,
  sameHash,
  type ApiKey,
  type EventType,
  type Permission,
  type Snapshot,
  type Tenant,
} from '#directory';
import { required, Settings } from '#settings';
import { clock, notFound, Refusal } from '#values';
import { adminMark, isPortalToken } from './portal-tokens.js';

/** What a route asks of its caller: a permission in the route's tenant, the admin key, or just any valid key. */
export type Need = Permission | 'admin' | 'any key';

/** The tenant that a path names: by its id, or as Svix's API calls it. */
export type Named = string | { application: string } | undefined;

/** Who is calling, and for which tenant. */
export interface Caller {
  kind: Identity['kind'];
  /** `admin`, or the id of the key or portal link. */
  actor: string;
  tenant: Tenant | undefined;
  permissions: readonly Permission[];
  /** The hash of the credential that was presented. */
  hash: string;
  /** Of a portal link. */
  expiresAt?: string;
  withheld?: Capability[];
  featureFlags?: string[];
}

/** A type that has feature flags is hidden from a portal link that has none of them. */
export function maySee({ kind, featureFlags }: Caller, { svix }: EventType): boolean {
  return (
    kind !== 'portal' ||
    !svix?.featureFlags?.length ||
    svix.featureFlags.some((flag) => featureFlags?.includes(flag))
  );
}

/** Laravel Sanctum's tokens start with a number and a bar, and its table holds the hash of the rest. */
function findKey(directory: Snapshot, key: string, hash: string): ApiKey | undefined {
  const found = directory.keyWithHash(hash);
  const [, rest] = found ? [] : (/^\d+\|(.+)$/.exec(key) ?? []);
  return rest === undefined ? found : directory.keyWithHash(hashApiKey(rest));
}

/** For an application that does not exist, an id that no tenant has. */
function idOf(named: Named, directory: Snapshot): string | undefined {
  return typeof named === 'object' ? (directory.application(named.application)?.id ?? '') : named;
}

function forbidden(code: string, message: string): Refusal {
  return new Refusal('forbidden', code, message);
}

function assertEnabled(tenant: Tenant): void {
  if (tenant.enabled) return;
  throw forbidden(
    'tenant_disabled',
    `Webhooks are not enabled for tenant "${tenant.id}": its plan does not include them.`,
  );
}

/** Gives a tenant's key or link back, if it may do what the route needs. */
function allowed(caller: Caller & { tenant: Tenant }, need: Need, tenantId: string | undefined): Caller {
  const { tenant, permissions } = caller;
  const credential = caller.kind === 'portal' ? 'portal link' : 'key';
  if (need === 'admin') throw forbidden('admin_key_required', "This needs the operator's admin key.");
  if (tenantId !== undefined && tenantId !== tenant.id)
    throw forbidden('wrong_tenant', `This ${credential} belongs to tenant "${tenant.id}".`);
  assertEnabled(tenant);
  if (need !== 'any key' && !permissions.includes(need)) {
    throw forbidden(
      'permission_missing',
      `This needs a ${credential} with the "${need}" permission. This one has: ${permissions.join(', ')}.`,
    );
  }
  return caller;
}

@Injectable()
export class Authenticator {
  readonly #adminHash: string;

  constructor(
    private readonly directory: Directory,
    private readonly services: Services,
    settings: Settings,
  ) {
    this.#adminHash = hashApiKey(required(settings, 'adminKey'));
  }

  /**
   * Publishing is let through on this process's copy of the directory, which is milliseconds behind, and so is a
   * check that `isRepeated` later. Everything else, and every refusal, waits until the copy is known to be current.
   */
  admit(key: string | undefined, need: Need, tenant: Named, isRepeated = false): Caller | Promise<Caller> {
    if (!key) {
      throw new Refusal(
        'unauthenticated',
        'missing_key',
        'Send your API key as "Authorization: Bearer KEY" or "X-API-Key: KEY".',
      );
    }
    const hash = hashApiKey(key);
    if (isPortalToken(key) && !sameHash(hash, this.#adminHash))
      return this.#admitLink(key, hash, need, tenant);
    if ((need === 'publish' || isRepeated) && this.directory.isFresh) {
      try {
        const caller = this.#judge(this.directory.snapshot, key, hash, need, tenant);
        if (caller.tenant || isRepeated) return caller;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    return this.directory.catchUp().then((snapshot) => this.#judge(snapshot, key, hash, need, tenant));
  }

  /** Waits until a change to keys or tenants holds here too, so that the caller's next request meets it. */
  async inForce<Answer>(change: Promise<Answer>): Promise<Answer> {
    const answer = await change;
    await this.directory.catchUp();
    return answer;
  }

  #judge(directory: Snapshot, given: string, hash: string, need: Need, named: Named): Caller {
    const tenantId = idOf(named, directory);
    if (sameHash(hash, this.#adminHash)) {
      const admin = { kind: 'admin', actor: 'admin', permissions: PERMISSIONS, hash } as const;
      // Some of Svix's routes create the application that they name.
      if (typeof named === 'object' && (need === 'admin' || !tenantId))
        return { ...admin, tenant: directory.tenant(tenantId!) };
      if (need === 'admin' || need === 'any key' || tenantId === undefined)
        return { ...admin, tenant: undefined };
      const tenant = directory.tenant(tenantId);
      if (!tenant) throw notFound('tenant', tenantId);
      if (need !== 'view' && need !== 'erase') assertEnabled(tenant);
      return { ...admin, tenant };
    }
    const key = findKey(directory, given, hash);
    const tenant = key && directory.tenant(key.tenant);
    if (!key || !tenant)
      throw new Refusal('unauthenticated', 'invalid_key', 'The API key is not known, or has been revoked.');
    return allowed(
      { kind: 'key', actor: key.id, tenant, permissions: key.permissions, hash: key.hash },
      need,
      tenantId,
    );
  }

  async #admitLink(token: string, hash: string, need: Need, named: Named): Promise<Caller> {
    const [link, directory] = await Promise.all([
      this.services.subscriptions('portalLinks').find({ hash }),
      this.directory.catchUp(),
    ]);
    if (link && Date.parse(link.expiresAt) <= clock.now())
      throw new Refusal(
        'unauthenticated',
        'link_expired',
        'This portal link has expired. Ask for a new one.',
      );
    const tenant = link && directory.tenant(link.tenant);
    if (!link || tenant?.incarnation !== link.incarnation || !this.#makerStands(link, token, directory)) {
      const message = 'This portal link is not known, or has been revoked. Ask for a new one.';
      throw new Refusal('unauthenticated', 'invalid_link', message);
    }
    const { id: actor, permissions, expiresAt, withheld, featureFlags } = link;
    return allowed(
      { kind: 'portal', actor, tenant, permissions, hash, expiresAt, withheld, featureFlags },
      need,
      idOf(named, directory),
    );
  }

  #makerStands({ createdBy, makerMark }: PortalLink, token: string, directory: Snapshot): boolean {
    return createdBy === 'admin'
      ? sameHash(makerMark, adminMark(token, this.#adminHash))
      : directory.keyWithHash(makerMark) !== undefined;
  }
}
