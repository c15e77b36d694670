import { RpcApi, type Answer, type Ask, type OperatorKeysApi, type OperatorKeyView } from '#contracts';
import { generateApiKey, hashApiKey, type OperatorKey } from '#directory';
import { Database } from '#postgres';
import { notFound, randomId } from '#values';
import { EventStore } from '../event-store/event-store.js';
import { operatorKeyAggregate } from './key.js';

const NOTE_USE = `
  INSERT INTO subscriptions.key_uses AS u SELECT key, value::timestamptz FROM json_each_text($1) ORDER BY key
  ON CONFLICT (id) DO UPDATE SET at = greatest(u.at, excluded.at)`;

function view({ hash, ...shown }: OperatorKey, lastUsed?: Date): OperatorKeyView {
  return { ...shown, lastUsedAt: lastUsed?.toISOString() ?? null };
}

@RpcApi('operatorKeys')
export class OperatorKeys implements OperatorKeysApi {
  constructor(
    private readonly store: EventStore,
    private readonly database: Database,
  ) {}

  create({ terms, ...by }: Ask<OperatorKeysApi['create']>): Answer<OperatorKeysApi['create']> {
    return this.store.command(by, async (work) => {
      const key = generateApiKey();
      const data = { ...terms, hash: hashApiKey(key), hint: key.slice(-4) };
      const stream = await work.load(operatorKeyAggregate, randomId('opk'));
      return { ...view((await stream.append([{ type: 'OperatorKeyIssued', data }]))!), key };
    });
  }

  async list(request: Ask<OperatorKeysApi['list']>): Answer<OperatorKeysApi['list']> {
    const page = await this.store.states.page('operatorKey', {}, request, (key) => key);
    const query = 'SELECT id, at FROM subscriptions.key_uses WHERE id = ANY ($1)';
    const rows = await this.database.rows<{ id: string; at: Date }>(query, [page.data.map(({ id }) => id)]);
    const uses = new Map(rows.map(({ id, at }) => [id, at]));
    return { ...page, data: page.data.map((key) => view(key, uses.get(key.id))) };
  }

  revoke({ id, ...by }: Ask<OperatorKeysApi['revoke']>): Promise<void> {
    return this.store.command(by, async (work) => {
      const stream = await work.load(operatorKeyAggregate, id);
      if (!stream.state) throw notFound('operator key', id);
      await stream.append([{ type: 'OperatorKeyRevoked', data: {} }]);
    });
  }

  async noteUse({ uses }: Ask<OperatorKeysApi['noteUse']>): Promise<void> {
    await this.database.change(NOTE_USE, [JSON.stringify(uses)]);
  }
}
