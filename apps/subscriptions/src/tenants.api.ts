import type { Tenant } from '#directory';
import { formatDuration, millis } from '#durations';
import { randomId } from '#ids';
import { invalidField } from '#refusals';
import { RpcApi, type Ask, type Answer, type TenantsApi, type TenantView } from '#rpc';
import { Keyring } from '#secrets';
import { Settings } from '#settings';
import { dialectNamed } from './dialects/lookup.js';
import { EventStore } from './event-store/event-store.js';
import { keyAggregate } from './keys/key.js';
import { subscriptionAggregate } from './subscriptions/subscription.js';
import { confirmPurged, liveTenant, putTenant, tenantAggregate } from './tenants/tenant.js';

const TENANT_ID = /^[A-Za-z0-9][\w.@:-]{0,127}$/;

function view(tenant: Tenant): TenantView {
  const {
    id,
    name,
    dialect,
    enabled,
    maxSubscriptions,
    retention = null,
    alertEmails = [],
    createdAt,
    updatedAt,
  } = tenant;
  return { id, name, dialect, enabled, maxSubscriptions, retention, alertEmails, createdAt, updatedAt };
}

@RpcApi('tenants')
export class Tenants implements TenantsApi {
  constructor(
    private readonly store: EventStore,
    private readonly keyring: Keyring,
    private readonly settings: Settings,
  ) {}

  put(request: Ask<TenantsApi['put']>): Answer<TenantsApi['put']> {
    const { tenant: id, fields } = request;
    if (!TENANT_ID.test(id)) {
      throw invalidField(
        'tenant',
        'Use up to 128 letters, digits and the signs _ . @ : -, starting with a letter or digit.',
      );
    }
    if (fields.retention && millis(fields.retention) > this.settings.retention) {
      const longest = formatDuration(this.settings.retention);
      throw invalidField(
        'retention',
        `Must be at most the installation's ${longest}, which HOOKYARD_RETENTION sets.`,
      );
    }
    return this.store.command(request, async (work) => {
      if (fields.dialect) await dialectNamed(work.states, fields.dialect);
      const stream = await work.load(tenantAggregate, id);
      const identity = { incarnation: randomId('inc'), dataKey: this.keyring.newDataKey(id) };
      const tenant = await stream.append(putTenant(stream.state, fields, identity));
      return { created: stream.state === null, view: view(tenant!) };
    });
  }

  async get({ tenant }: Ask<TenantsApi['get']>): Promise<TenantView> {
    return view(liveTenant(await this.store.states.get('tenant', tenant), tenant));
  }

  list(page: Ask<TenantsApi['list']>): Answer<TenantsApi['list']> {
    return this.store.states.page('tenant', { label: 'live' }, page, view);
  }

  delete(request: Ask<TenantsApi['delete']>): Promise<void> {
    const { tenant } = request;
    return this.store.command(request, async (work) => {
      const stream = await work.load(tenantAggregate, tenant);
      liveTenant(stream.state, tenant);
      for (const id of await work.states.ids('key', { tenant })) {
        await (await work.load(keyAggregate, id)).append([{ type: 'KeyRevoked', data: {} }]);
      }
      for (const id of await work.states.ids('subscription', { tenant })) {
        await (
          await work.load(subscriptionAggregate, id)
        ).append([{ type: 'SubscriptionDeleted', data: {} }]);
      }
      await stream.append([{ type: 'TenantDeleted', data: {} }]);
    });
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
