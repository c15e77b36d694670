import { pageOf, RpcApi, type Answer, type Ask, type DeadDeliveriesApi } from '#contracts';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { idRange } from './conditions.js';
import { DELIVERY_FIELDS, deliveryView, ITS_EVENT, OF_EVENT, type DeliveryRow } from './delivery-rows.js';

/** Merges the head of each tenant's index, which spares every write an index across tenants. */
const NEWEST = `
  SELECT d.*, 'dead' AS status, ${OF_EVENT}
  FROM (
    SELECT d.* FROM unnest($1::text[]) t(id), LATERAL (
      SELECT ${DELIVERY_FIELDS}, dead_reason FROM delivery.delivery_log
      WHERE tenant = t.id AND dead_reason IS NOT NULL AND dead_reason <> 'superseded' AND id < $2 ORDER BY id DESC LIMIT $3
    ) d
    ORDER BY d.id DESC LIMIT $3
  ) d, ${ITS_EVENT}
  ORDER BY d.id DESC`;

@RpcApi('deadDeliveries')
export class DeadDeliveries implements DeadDeliveriesApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
  ) {}

  async list({ within, limit, cursor }: Ask<DeadDeliveriesApi['list']>): Answer<DeadDeliveriesApi['list']> {
    const tenants = (await this.directory.catchUp())
      .tenants()
      .filter(({ id, deletedAt }) => deletedAt === null && (within?.includes(id) ?? true))
      .map(({ id }) => id);
    const values = [tenants, idRange({ cursor }).below, limit + 1];
    const rows = await this.database.rows<DeliveryRow & { tenant: string }>(NEWEST, values);
    return pageOf(
      rows,
      limit,
      (row) => row.id,
      (row) => ({ ...deliveryView(row, this.directory.snapshot), tenant: row.tenant }),
    );
  }
}
