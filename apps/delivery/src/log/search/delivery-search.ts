import type { DeliveryFilters, DeliveryStatus, DeliveryView, InTenant, One, PageRequest } from '#contracts';
import type { Snapshot } from '#directory';
import type { Database } from '#postgres';
import { refOf } from '../../delivery-ids.js';
import { refOfEvent } from '../../log-tables.js';
import { BY_SUBSCRIPTION, HAS_FAILED, laneOf } from '../../queue/sql.js';
import { idRange, Parameters, unplanned } from './conditions.js';
import {
  BLOCKED_BY,
  DELIVERY_FIELDS,
  deliveryView,
  ITS_EVENT,
  OF_EVENT,
  type DeliveryRow,
} from './delivery-rows.js';
import { conditionsOf, eventConditions, isIndexed, MOST_WALKED, planWalk, type Walk } from './horizon.js';
import type { Meaning } from './meanings.js';

export type Search = InTenant & PageRequest & Omit<DeliveryFilters, 'q'> & { horizon?: string };

type Plan = Walk & { byDeliveries?: true };

const ENDED = `${DELIVERY_FIELDS}, dead_reason, NULL::timestamptz AS due_at,
  CASE WHEN dead_reason IS NULL THEN 'succeeded' ELSE 'dead' END AS status`;
const ENDINGS = { succeeded: 'dead_reason IS NULL', dead: 'dead_reason IS NOT NULL' };

/** The tables that deliveries live in, each with the condition for each status it can hold. */
const SOURCES: { table: string; columns: string; statuses: Partial<Record<DeliveryStatus, string>> }[] = [
  {
    table: 'queue',
    columns: `${DELIVERY_FIELDS}, NULL AS dead_reason, due_at,
      CASE WHEN claim IS NOT NULL THEN 'sending' WHEN ${HAS_FAILED} THEN 'failed' ELSE 'pending' END AS status`,
    statuses: {
      sending: 'claim IS NOT NULL',
      pending: `claim IS NULL AND NOT ${HAS_FAILED}`,
      failed: `claim IS NULL AND ${HAS_FAILED}`,
    },
  },

  { table: 'delivery_log', columns: ENDED, statuses: ENDINGS },
];

/** More than a tenant can have subscriptions. */
const ALL_OF_AN_EVENT = 1_000_000;

/** The newest deliveries of each table that meet the search's conditions on deliveries, and `more`. */
function newest(search: Search, parameters: Parameters, limit: number, more: string[] = []): string {
  const range = idRange(search);
  const [from, below] = [parameters.add(range.from), parameters.add(range.below)];
  const common = [
    `d.tenant = ${parameters.add(search.tenant)} AND d.id >= ${from} AND d.id < ${below}`,
    ...more,
  ];
  const subscription =
    search.subscriptionId === undefined ? undefined : parameters.add(search.subscriptionId);
  const most = limit === MOST_WALKED ? unplanned(limit) : parameters.add(limit);
  return SOURCES.flatMap(({ table, columns, statuses }) => {
    const status = search.status === undefined ? 'true' : statuses[search.status];
    if (!status) return [];
    const conditions = [...common, status];
    let order = 'id DESC';
    if (subscription && table === 'queue')
      conditions.push(`d.lane = ${laneOf(subscription)} AND ${BY_SUBSCRIPTION}`);
    else if (subscription && more.length > 0) conditions.push(`d.subscription_id = ${subscription}`);
    else if (subscription) {
      conditions.push(`${laneOf('d.subscription_id')} = ${laneOf(subscription)}`);
      // That index orders a subscription's rows only by the second, unless they are dead.
      if (search.status !== 'dead') {
        conditions.push(`left(id, 8) BETWEEN left(${from}, 8) AND left(${below}, 8)`);
        order = `left(id, 8) DESC, ${order}`;
      }
    }
    return `(SELECT ${columns} FROM delivery.${table} d WHERE ${conditions.join(' AND ')} ORDER BY ${order} LIMIT ${most})`;
  }).join(' UNION ALL ');
}

function eventIdsOf(search: Search, meaning: Meaning): string[] {
  return [search.eventId, meaning.eventId].filter((id) => id !== undefined);
}

function conditionsIn({ key, subject, eventType: type }: Search, { condition }: Meaning): Walk['conditions'] {
  return [...eventConditions({ key, subject, type }), ...(condition ? [condition] : [])];
}

/** One index walk, newest first: of deliveries, or of events, taking each one's range of deliveries. */
function walk(search: Search, parameters: Parameters, meaning: Meaning, plan: Plan): string {
  const eventIds = eventIdsOf(search, meaning);
  const onEvents = [
    ...eventIds.map((id) => `e.ref = ${refOfEvent(parameters.add(search.tenant), parameters.add(id))}`),
    ...conditionsOf(plan, parameters),
  ];
  const onId = meaning.ids ? [`d.id = ANY (${parameters.add(meaning.ids)})`] : [];
  const page = search.limit + 1;
  const columns = `d.*, ${OF_EVENT}`;

  if (onEvents.length === 0 || onId.length > 0 || plan.byDeliveries) {
    const deliveries = newest(search, parameters, onEvents.length === 0 ? page : MOST_WALKED, onId);
    return `(SELECT ${columns} FROM (SELECT * FROM (${deliveries}) d ORDER BY id DESC OFFSET 0) d, ${ITS_EVENT}
      WHERE ${['true', ...onEvents].join(' AND ')} ORDER BY d.id DESC LIMIT ${parameters.add(page)})`;
  }
  const { from, below } = idRange(search);
  const deliveries = newest(search, parameters, page, [...onId, `d.id > e.ref AND d.id < e.ref || '~'`]);
  return `(SELECT ${columns} FROM delivery.event_log e, LATERAL (${deliveries}) d
    WHERE e.tenant = ${parameters.add(search.tenant)} AND e.ref >= ${parameters.add(refOf(from))} AND e.ref <= ${parameters.add(refOf(below))}
      AND ${onEvents.join(' AND ')}
    ORDER BY e.ref DESC, d.id DESC LIMIT ${parameters.add(page)})`;
}

/** The oldest delivery that a walk of them may reach, unless fewer meet the search's conditions on deliveries. */
async function horizonOfDeliveries(database: Database, search: Search): Promise<string | undefined> {
  const parameters = new Parameters();
  const query = `SELECT id FROM (${newest(search, parameters, MOST_WALKED)}) d ORDER BY id DESC OFFSET ${MOST_WALKED - 1} LIMIT 1`;
  return (await database.rows<{ id: string }>(query, parameters.values))[0]?.id;
}

/** With conditions on both events and deliveries, either may turn most of the other down. It walks those that reach further back. */
async function planFor(database: Database, search: Search, meaning: Meaning): Promise<Plan> {
  const conditions = conditionsIn(search, meaning);
  const isOnDeliveries = (search.subscriptionId ?? search.status) !== undefined;
  const isNarrow = !!meaning.ids || eventIdsOf(search, meaning).length > 0;
  if (isNarrow || conditions.length === 0 || (isIndexed(conditions) && !isOnDeliveries))
    return { conditions };
  const events = await planWalk(database, search.tenant, idRange(search), conditions);
  if (!isOnDeliveries || events.horizon === undefined) return events;
  const horizon = await horizonOfDeliveries(database, search);
  return (horizon ?? '') < events.horizon ? { conditions, horizon, byDeliveries: true } : events;
}

/** Up to `limit + 1` deliveries, newest first, that also have one of the meanings. With a `horizon`, nothing older than that was looked at. */
export async function searchDeliveries(
  database: Database,
  asked: Search,
  meanings: Meaning[] = [{}],
): Promise<{ rows: DeliveryRow[]; horizon?: string }> {
  if (meanings.length === 0) return { rows: [] };
  const plans: Plan[] = [];
  for (const meaning of meanings) plans.push(await planFor(database, asked, meaning));
  const horizon = plans
    .flatMap((plan) => plan.horizon ?? [])
    .sort()
    .at(-1);

  const search = { ...asked, horizon };
  const parameters = new Parameters();
  const walks = meanings
    .map((meaning, index) => walk(search, parameters, meaning, plans[index]!))
    .join(' UNION ');
  const limit = parameters.add(search.limit + 1);
  const query = `SELECT *, ${BLOCKED_BY} FROM (SELECT * FROM (${walks}) found ORDER BY id DESC LIMIT ${limit}) found ORDER BY id DESC`;
  return { rows: await database.rows<DeliveryRow>(query, parameters.values), horizon };
}

export async function deliveriesOfEvent(
  database: Database,
  directory: Snapshot,
  { tenant, id }: One,
): Promise<DeliveryView[]> {
  const { rows } = await searchDeliveries(database, { tenant, eventId: id, limit: ALL_OF_AN_EVENT });
  return rows.map((row) => deliveryView(row, directory));
}
