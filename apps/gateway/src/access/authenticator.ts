import { Injectable } from '@nestjs/common';
import { Directory, type Permission, type Snapshot, type Tenant } from '#directory';
import { notFound, Refusal } from '#refusals';
import { hashApiKey, sameHash } from '#secrets';
import { required, Settings } from '#settings';

/** What a route asks of its caller: a permission in the route's tenant, the admin key, or just any valid key. */
export type Need = Permission | 'admin' | 'any key';

/** Who is calling, and for which tenant. */
export interface Caller {
  /** `admin`, or the key's id. */
  actor: string;
  tenant: Tenant | undefined;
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

@Injectable()
export class Authenticator {
  readonly #adminHash: string;

  constructor(
    private readonly directory: Directory,
    settings: Settings,
  ) {
    this.#adminHash = hashApiKey(required(settings, 'adminKey'));
  }

  /**
   * Publishing is let through on this process's copy of the directory, which is milliseconds behind.
   * Everything else, and every refusal, waits until the copy is known to be current.
   */
  admit(key: string | undefined, need: Need, tenant: string | undefined): Caller | Promise<Caller> {
    if (!key) {
      throw new Refusal(
        'unauthenticated',
        'missing_key',
        'Send your API key as "Authorization: Bearer KEY" or "X-API-Key: KEY".',
      );
    }
    const hash = hashApiKey(key);
    if (need === 'publish' && this.directory.isFresh) {
      try {
        return this.#judge(this.directory.snapshot, hash, need, tenant);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    return this.directory.catchUp().then((snapshot) => this.#judge(snapshot, hash, need, tenant));
  }

  /** Waits until a change to keys or tenants holds here too, so that the caller's next request meets it. */
  async inForce<Answer>(change: Promise<Answer>): Promise<Answer> {
    const answer = await change;
    await this.directory.catchUp();
    return answer;
  }

  #judge(directory: Snapshot, hash: string, need: Need, tenantId: string | undefined): Caller {
    if (sameHash(hash, this.#adminHash)) {
      if (need === 'admin' || need === 'any key' || tenantId === undefined)
        return { actor: 'admin', tenant: undefined };
      const tenant = directory.tenant(tenantId);
      if (!tenant) throw notFound('tenant', tenantId);
      if (need !== 'view') assertEnabled(tenant);
      return { actor: 'admin', tenant };
    }
    const key = directory.keyWithHash(hash);
    const tenant = key && directory.tenant(key.tenant);
    if (!key || !tenant)
      throw new Refusal('unauthenticated', 'invalid_key', 'The API key is not known, or has been revoked.');
    if (need === 'admin') throw forbidden('admin_key_required', "This needs the operator's admin key.");
    if (tenantId !== undefined && tenantId !== tenant.id)
      throw forbidden('wrong_tenant', `This key belongs to tenant "${tenant.id}".`);
    assertEnabled(tenant);
    if (need !== 'any key' && !key.permissions.includes(need)) {
      throw forbidden(
        'permission_missing',
        `This needs a key with the "${need}" permission. This one has: ${key.permissions.join(', ')}.`,
      );
    }
    return { actor: key.id, tenant };
  }
}
