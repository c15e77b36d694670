import { pageOf, RpcApi, type Answer, type Ask, type EventLogApi, type EventView } from '#contracts';
import { Directory } from '#directory';
import { isInPlan, underPlan } from '#events';
import { matchesType } from '#filter';
import { Database, epochMs } from '#postgres';
import { clock, notFound, Refusal } from '#values';
import type { EventRow } from '../../event-rows.js';
import { ScheduledEvents } from '../../intake/scheduled-events.js';
import { DATA, eventWithId } from '../../log-tables.js';
import { Outbox } from '../../recovery/outbox.js';
import { RELEASES_LOCK } from '../../recovery/releases.js';
import { idRange, Parameters } from './conditions.js';
import { deliveriesOfEvent } from './delivery-search.js';
import { conditionsOf, eventConditions, isIndexed, planWalk, type Walk } from './horizon.js';

const ATTRIBUTES = 'tenant, id, ref, type, key, module, subject, data_version, timestamp, received_at, child';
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
    child: row.child ?? undefined,
    erased: row.erased,
  };
}

function scheduledView(event: NonNullable<Awaited<ReturnType<ScheduledEvents['find']>>>): EventView {
  const {
    id,
    type,
    tenant,
    key = null,
    module = null,
    subject = null,
    dataVersion = null,
    timestamp,
    deliverAt,
  } = event;
  const state = {
    receivedAt: event.receivedAt.toISOString(),
    erased: false,
    deliverAt,
    withdrawn: event.isWithdrawn,
  };
  return { id, type, tenant, key, module, subject, dataVersion, timestamp, ...state };
}

const WITHDRAW = `
  WITH withdrawn AS (
    INSERT INTO delivery.withdrawn_events AS w (tenant, id, at) SELECT $1::text, $2::text, $3::timestamptz
    WHERE EXISTS (SELECT FROM delivery.scheduled WHERE id = $2 AND tenant IN ($1, '') AND is_waiting)
    ON CONFLICT (id, tenant) DO UPDATE SET at = w.at RETURNING at
  ), told AS (
    INSERT INTO delivery.outbox (message)
    SELECT jsonb_build_object('kind', 'withdrawn', 'tenant', $1, 'ids', ARRAY[$2], 'at', ${epochMs('at')}::bigint) FROM withdrawn
  )
  TABLE withdrawn`;

@RpcApi('events')
export class EventLog implements EventLogApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly scheduled: ScheduledEvents,
    private readonly outbox: Outbox,
  ) {}

  async list(request: Ask<EventLogApi['list']>): Answer<EventLogApi['list']> {
    const { tenant, limit } = request;
    const wanted = eventConditions(request);
    const walk: Walk = !isIndexed(wanted)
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
    const page = pageOf(rows, limit, (row) => row.ref, eventView, walk.horizon);
    const { snapshot } = this.directory;
    const plan = request.isOperator ? undefined : snapshot.planOf(tenant);
    return { ...page, data: page.data.filter(({ type }) => isInPlan(plan, type, snapshot)) };
  }

  async get({ tenant, id, isOperator }: Ask<EventLogApi['get']>): Answer<EventLogApi['get']> {
    const directory = await this.directory.catchUp();
    const [row] = await this.database.rows<EventRow & Shown>(
      eventWithId(`${SHOWN}, ${DATA} AS data`, '$1', '$2'),
      [tenant, id],
    );
    const later = row ? undefined : await this.scheduled.find(tenant, id);
    const found = row ?? later;
    const shown = isOperator ? found : found && underPlan(directory, found);
    if (!shown) throw notFound('event', id);
    const deliveries = row ? await deliveriesOfEvent(this.database, directory, { tenant, id }) : [];
    return {
      ...(row ? eventView(row) : scheduledView(later!)),
      dataJson: shown.data.toString() || 'null',
      deliveries,
    };
  }

  /** One that is withdrawn already is no error, so a call whose answer was lost can be made again. */
  async withdraw({ tenant, id, eventTypes }: Ask<EventLogApi['withdraw']>): Promise<EventView> {
    const event = await this.scheduled.find(tenant, id);
    if (event && eventTypes?.some((pattern) => matchesType(pattern, event.type)) === false)
      throw new Refusal('forbidden', 'key_narrowed', 'This key is narrowed to other event types.');
    const isWithdrawn = event && (event.isWithdrawn || (await this.#withdraw(tenant, id)));
    if (isWithdrawn) return scheduledView({ ...event, isWithdrawn });
    if (!event && (await this.database.rows(eventWithId('1', '$1', '$2'), [tenant, id])).length === 0)
      throw notFound('event', id);
    throw new Refusal(
      'conflict',
      'event_not_scheduled',
      'The event is due, and has been routed. Cancel those of its deliveries that still wait.',
    );
  }

  /** False if it has just been released. */
  async #withdraw(tenant: string, id: string): Promise<boolean> {
    const rows = await this.database.transaction('withdrawing', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock_shared(${RELEASES_LOCK})`);
      return manager.query<unknown[]>(WITHDRAW, [tenant, id, clock.date()]);
    });
    this.outbox.wake();
    return rows.length > 0;
  }
}
