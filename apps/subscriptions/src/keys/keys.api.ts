import { RpcApi, type Answer, type Ask, type KeysApi, type KeyView } from '#contracts';
import { generateApiKey, hashApiKey, type ApiKey } from '#directory';
import { notFound, randomId } from '#values';
import { EventStore } from '../event-store/event-store.js';
import { liveTenant } from '../tenants/tenant.js';
import { keyAggregate } from './key.js';

function view({ hash, ...shown }: ApiKey): KeyView {
  return shown;
}

@RpcApi('keys')
export class Keys implements KeysApi {
  constructor(private readonly store: EventStore) {}

  create(request: Ask<KeysApi['create']>): Answer<KeysApi['create']> {
    const { tenant, name } = request;
    const permissions = [...new Set(request.permissions)];
    return this.store.command(request, async (work) => {
      liveTenant(await work.states.get('tenant', tenant), tenant);
      const key = generateApiKey();
      const data = { tenant, name, permissions, hash: hashApiKey(key), hint: key.slice(-4) };
      const stream = await work.load(keyAggregate, randomId('key'));
      return { ...view((await stream.append([{ type: 'KeyIssued', data }]))!), key };
    });
  }

  async list({ tenant, ...page }: Ask<KeysApi['list']>): Answer<KeysApi['list']> {
    liveTenant(await this.store.states.get('tenant', tenant), tenant);
    return this.store.states.page('key', { tenant }, page, view);
  }

  revoke(request: Ask<KeysApi['revoke']>): Promise<void> {
    return this.store.command(request, async (work) => {
      const stream = await work.load(keyAggregate, request.id);
      if (!stream.state) throw notFound('key', request.id);
      await stream.append([{ type: 'KeyRevoked', data: {} }]);
    });
  }
}
