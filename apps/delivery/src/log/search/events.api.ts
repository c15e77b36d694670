import {
  pageOf,
  RpcApi,
  type Answer,
  type Ask,
  type EventLogApi,
  type EventView,
  type One,
} from '#contracts';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { notFound } from '#values';
import type { EventRow } from '../../event-rows.js';
import { eventWithId } from '../../log-tables.js';
import { idRange, Parameters } from './conditions.js';
import { deliveriesOfEvent } from './delivery-search.js';
import { conditionsOf, eventConditions, planWalk, type Walk } from './horizon.js';

const ATTRIBUTES = 'tenant, id, ref, type, key, module, subject, data_version, timestamp, received_at';
const SHOWN = `${ATTRIBUTES}, octet_length(data) = 0 AS erased`;

type Shown = Omit<EventRow, 'data'> & { erased: boolean };

function eventView(row: Shown): EventView {
  const { id, type, tenant, key, module, subject, timestamp } = row;
  return {
    id,
    type,
    tenant,
    key,
    module,
    subject,
    dataVersion: row.data_version,
    timestamp,
    receivedAt: row.received_at.toISOString(),
    erased: row.erased,
  };
}

@RpcApi('events')
export class EventLog implements EventLogApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
  ) {}

  async list(request: Ask<EventLogApi['list']>): Answer<EventLogApi['list']> {
    const { tenant, limit } = request;
    const wanted = eventConditions(request);
    const walk: Walk =
      wanted.length > 1
        ? await planWalk(this.database, tenant, idRange(request), wanted)
        : { conditions: wanted };

    const { from, below } = idRange({ ...request, horizon: walk.horizon });
    const parameters = new Parameters();
    const conditions = [
      `tenant = ${parameters.add(tenant)}`,
      `ref >= ${parameters.add(from)}`,
      `ref < ${parameters.add(below)}`,
      ...conditionsOf(walk, parameters),
    ];
    const rows = await this.database.rows<Shown>(
      `SELECT ${SHOWN} FROM delivery.event_log e WHERE ${conditions.join(' AND ')} ORDER BY ref DESC LIMIT ${parameters.add(limit + 1)}`,
      parameters.values,
    );
    return pageOf(rows, limit, (row) => row.ref, eventView, walk.horizon);
  }

  async get({ tenant, id }: One): Answer<EventLogApi['get']> {
    const query = eventWithId(`${SHOWN}, data`, '$1', '$2');
    const [row] = await this.database.rows<EventRow & Shown>(query, [tenant, id]);
    if (!row) throw notFound('event', id);
    const deliveries = await deliveriesOfEvent(this.database, this.directory.snapshot, { tenant, id });
    return { ...eventView(row), dataJson: row.data.toString() || 'null', deliveries };
  }
}
