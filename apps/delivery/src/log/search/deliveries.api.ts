import {
  pageOf,
  RpcApi,
  type Answer,
  type Ask,
  type DeliveryDetail,
  type DeliveryLogApi,
  type One,
  type Reader,
} from '#contracts';
import { Directory, hiddenUrl } from '#directory';
import { Database } from '#postgres';
import { notFound } from '#values';
import { storedId } from '../../delivery-ids.js';
import { isErased } from '../../intake/erased.js';
import { readEvents } from '../../queue/stored-events.js';
import { deliveryView, type DeliveryRow } from './delivery-rows.js';
import { searchDeliveries } from './delivery-search.js';
import { meaningsOf } from './meanings.js';
import { SentRequests } from './sent-requests.js';

export async function findDelivery(database: Database, { tenant, id }: One): Promise<DeliveryRow> {
  const [row] = (await searchDeliveries(database, { tenant, limit: 1 }, [{ ids: [storedId(id)] }])).rows;
  if (!row) throw notFound('delivery', id);
  return row;
}

@RpcApi('deliveries')
export class DeliveryLog implements DeliveryLogApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly requests: SentRequests,
  ) {}

  async list({ q, ...search }: Ask<DeliveryLogApi['list']>): Answer<DeliveryLogApi['list']> {
    const { snapshot } = this.directory;
    const meanings =
      q === undefined ? undefined : await meaningsOf(this.database, snapshot, search.tenant, q);
    const { rows, horizon } = await searchDeliveries(this.database, search, meanings);
    return pageOf(
      rows,
      search.limit,
      (row) => row.id,
      (row) => deliveryView(row, snapshot),
      horizon,
    );
  }

  async get({ tenant, id, hidesUrls }: One & Reader): Promise<DeliveryDetail> {
    const row = await findDelivery(this.database, { tenant, id });
    const [event] = await readEvents(this.database, [{ tenant, delivery: row.id }]);
    if (!event) throw notFound('delivery', id);
    row.is_erased = isErased(event);
    const sent = await this.requests.of(row, event);
    for (const attempt of hidesUrls ? sent.attempts : [])
      for (const name of ['subscriptionUrl', 'requestUrl'] as const) attempt[name] = hiddenUrl(attempt[name]);
    return { ...deliveryView(row, this.directory.snapshot), ...sent };
  }
}
