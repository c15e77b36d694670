import { compileDialect, PRESETS } from '#dialects';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { notFound } from '#refusals';
import {
  pageOf,
  RpcApi,
  type Answer,
  type Ask,
  type DeliveryDetail,
  type DeliveryLogApi,
  type One,
} from '#rpc';
import { publicId } from '../queue/delivery-ids.js';
import { attemptsOf } from './attempts.js';
import { deliveryView, searchDeliveries, type DeliveryRow } from './delivery-search.js';
import { readEvents } from './stored-events.js';

export async function findDelivery(database: Database, { tenant, id }: One): Promise<DeliveryRow> {
  const [row] = await searchDeliveries(database, { tenant, id, limit: 1 });
  if (!row) throw notFound('delivery', id);
  return row;
}

@RpcApi('deliveries')
export class DeliveryLog implements DeliveryLogApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
  ) {}

  async list(search: Ask<DeliveryLogApi['list']>): Answer<DeliveryLogApi['list']> {
    return pageOf(await searchDeliveries(this.database, search), search.limit, (row) => row.id, deliveryView);
  }

  async get({ tenant, id }: One): Promise<DeliveryDetail> {
    const row = await findDelivery(this.database, { tenant, id });
    const [[event], attempts, blockedBy] = await Promise.all([
      readEvents(this.database, [{ tenant, eventId: row.event_id }]),
      attemptsOf(this.database, row.id),
      row.status === 'pending' && row.due_at === null ? this.#headOfKey(row) : null,
    ]);
    if (!event) throw notFound('delivery', id);
    // A body is not stored: rendering gives the same bytes each time.
    const { snapshot } = this.directory;
    const name = row.dialect ?? snapshot.subscription(row.subscription_id)?.dialect;
    const dialect = snapshot.dialect(name ?? '') ?? PRESETS.get('standard')!;
    const payload = compileDialect(dialect)
      .body([{ deliveryId: id, event }], false)
      .toString();
    return { ...deliveryView(row), blockedBy, payload, attempts: attempts.slice(0, row.attempt_count) };
  }

  async #headOfKey(row: DeliveryRow): Promise<string | null> {
    const [head] = await this.database.rows<{ id: string }>(
      'SELECT id FROM delivery.queue WHERE subscription_id = $1 AND order_key = $2 ORDER BY seq LIMIT 1',
      [row.subscription_id, row.event_key],
    );
    return head && head.id !== row.id ? publicId(head.id) : null;
  }
}
