import {
  RpcApi,
  type Answer,
  type Ask,
  type Changes,
  type TenantFields,
  type TenantsApi,
  type TenantView,
} from '#contracts';
import { declaredIn, Directory, Keyring, TENANT_FIELDS, type Tenant } from '#directory';
import { Settings } from '#settings';
import { randomId, Refusal } from '#values';
import { dialectNamed } from './dialects/lookup.js';
import { EventStore } from './event-store/event-store.js';
import { assertPreconditions } from './event-store/preconditions.js';
import type { UnitOfWork } from './event-store/unit-of-work.js';
import { removeTenant } from './removing.js';
import { applicationExists, assertNamesFree, checkTenant, svixNamesIn } from './tenants/tenant-rules.js';
import { confirmPurged, liveTenant, putTenant, tenantAggregate } from './tenants/tenant.js';
import { checkTies } from './tenants/ties.js';

function view(tenant: Tenant): TenantView {
  const { id, createdAt, updatedAt } = tenant;
  return { id, ...declaredIn(TENANT_FIELDS, tenant), createdAt, updatedAt };
}

@RpcApi('tenants')
export class Tenants implements TenantsApi {
  constructor(
    private readonly store: EventStore,
    private readonly directory: Directory,
    private readonly keyring: Keyring,
    private readonly settings: Settings,
  ) {}

  put(request: Ask<TenantsApi['put']>): Answer<TenantsApi['put']> {
    const { tenant: id, fields, isNew } = request;
    checkTenant(id, fields, this.settings, 'tenant');
    if (fields.parent && request.within?.includes(fields.parent) === false)
      throw new Refusal(
        'forbidden',
        'wrong_tenant',
        'The parent would get its events, and this key is narrowed to other tenants.',
      );
    return this.store.command(request, async (work) => {
      if (fields.dialect) await dialectNamed(work.states, fields.dialect);
      const stream = await work.load(tenantAggregate, id, request);
      if (isNew && stream.state) throw applicationExists(id);
      await checkTies(work, id, fields);
      await this.#claimNames(work, id, fields);
      const identity = { incarnation: randomId('inc'), dataKey: this.keyring.newDataKey(id) };
      const tenant = await stream.append(putTenant(stream.state, fields, identity));
      return { created: stream.state === null, view: { ...view(tenant!), etag: stream.etag } };
    });
  }

  async #claimNames(work: UnitOfWork, id: string, fields: Changes<TenantFields>): Promise<void> {
    const names = svixNamesIn(fields).sort();
    if (names.length === 0) return;
    for (const name of names) await work.reserve(name);
    // The directory knows every name but those of commands that have only just ended.
    const recent = await work.states.unpublished('tenant');
    const directory = await this.directory.catchUp();
    const holderOf = (name: string): string | undefined =>
      (recent.find((one) => !one.deletedAt && svixNamesIn(one).includes(name)) ?? directory.application(name))
        ?.id;
    assertNamesFree(id, fields, holderOf);
  }

  async get({ tenant }: Ask<TenantsApi['get']>): Answer<TenantsApi['get']> {
    const { state, etag } = await this.store.states.tagged('tenant', tenant);
    return { ...view(liveTenant(state, tenant)), etag };
  }

  list({ within, ...page }: Ask<TenantsApi['list']>): Answer<TenantsApi['list']> {
    return this.store.states.page('tenant', { label: 'live', ids: within }, page, view);
  }

  delete(request: Ask<TenantsApi['delete']>): Promise<void> {
    const { tenant } = request;
    const deleteAll = async (work: UnitOfWork): Promise<void> => {
      const stream = await work.load(tenantAggregate, tenant);
      liveTenant(stream.state, tenant);
      assertPreconditions(request, stream.etag);
      await removeTenant(work, tenant);
    };
    return this.store.command(request, deleteAll, { isLong: true });
  }

  confirmPurged({ tenant, incarnation }: Ask<TenantsApi['confirmPurged']>): Promise<void> {
    return this.store.command(
      { tenant, actor: 'hookyard' },
      async (work) => {
        const stream = await work.load(tenantAggregate, tenant);
        const events = confirmPurged(stream.state, incarnation);
        await stream.append(events);
        if (events.length > 0) await work.erase(tenant);
      },
      { isLong: true },
    );
  }
}
