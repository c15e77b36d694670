import type { Snapshot } from '#directory';
import type { Database } from '#postgres';
import type { DeliveryFilters, DeliveryStatus, DeliveryView, InTenant, One, PageRequest } from '#rpc';
import { refOf } from '../../delivery-ids.js';
import { hasRef, refOfEvent } from '../../log-tables.js';
import { HAS_FAILED, BY_SUBSCRIPTION, laneOf } from '../../queue/sql.js';
import { idRange, Parameters, unplanned } from './conditions.js';
import {
  BLOCKED_BY,
  DELIVERY_FIELDS,
  deliveryView,
  ITS_EVENT,
  OF_EVENT,
  type DeliveryRow,
} from './delivery-rows.js';
import { conditionsOf, eventConditions, planWalk, type Walk } from './horizon.js';
import type { Meaning } from './meanings.js';

export type Search = InTenant & PageRequest & Omit<DeliveryFilters, 'q'> & { horizon?: string };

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
  { table: 'finished', columns: ENDED, statuses: ENDINGS },
  { table: 'delivery_log', columns: ENDED, statuses: ENDINGS },
];

/** Conditions on deliveries that match no more rows than this are walked first, whatever else is asked. */
const FEW = 10_000;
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
  const most = limit === FEW ? unplanned(FEW) : parameters.add(limit);
  return SOURCES.flatMap(({ table, columns, statuses }) => {
    const status = search.status === undefined ? 'true' : statuses[search.status];
    if (!status) return [];
    const conditions = [...common, status];
    let order = 'id DESC';
    if (subscription && table !== 'delivery_log')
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
function walk(
  search: Search,
  parameters: Parameters,
  meaning: Meaning,
  events: Walk,
  fewDeliveries: boolean,
): string {
  const eventIds = eventIdsOf(search, meaning);
  const onEvents = [
    ...eventIds.map((id) => hasRef(refOfEvent(parameters.add(search.tenant), parameters.add(id)))),
    ...conditionsOf(events, parameters),
  ];
  const onId = meaning.ids ? [`d.id = ANY (${parameters.add(meaning.ids)})`] : [];
  const page = search.limit + 1;
  const columns = `d.*, ${OF_EVENT}`;

  if (onEvents.length === 0 || onId.length > 0 || (fewDeliveries && eventIds.length === 0)) {
    const deliveries = newest(search, parameters, onEvents.length === 0 ? page : FEW, onId);
    return `(SELECT ${columns} FROM (SELECT * FROM (${deliveries}) d ORDER BY id DESC OFFSET 0) d, ${ITS_EVENT}
      WHERE ${['true', ...onEvents].join(' AND ')} ORDER BY d.id DESC LIMIT ${parameters.add(page)})`;
  }
  const { from, below } = idRange(search);
  const deliveries = newest(search, parameters, page, [...onId, `d.id > e.ref AND d.id < e.ref || '~'`]);
  return `(SELECT ${columns} FROM delivery.all_events e, LATERAL (${deliveries}) d
    WHERE e.tenant = ${parameters.add(search.tenant)} AND e.ref >= ${parameters.add(from)} AND e.ref <= ${parameters.add(refOf(below))}
      AND ${onEvents.join(' AND ')}
    ORDER BY e.ref DESC, d.id DESC LIMIT ${parameters.add(page)})`;
}

/** With conditions on both, walking a common type's events in search of a few dead deliveries would read the whole log. */
async function hasFewDeliveries(database: Database, search: Search, meanings: Meaning[]): Promise<boolean> {
  const isOnEvents = meanings.some((meaning) => conditionsIn(search, meaning).length > 0);
  if ((search.subscriptionId ?? search.status) === undefined || !isOnEvents) return false;
  const parameters = new Parameters();
  const query = `SELECT count(*) < ${FEW} AS few FROM (${newest(search, parameters, FEW)}) d`;
  return (await database.rows<{ few: boolean }>(query, parameters.values))[0]!.few;
}

/** A walk of events needs a horizon only where something else may turn most of them down. */
async function planEvents(
  database: Database,
  search: Search,
  meaning: Meaning,
  fewDeliveries: boolean,
): Promise<Walk> {
  const conditions = conditionsIn(search, meaning);
  const isNarrow = fewDeliveries || !!meaning.ids || eventIdsOf(search, meaning).length > 0;
  const isCombined = conditions.length > 1 || (search.subscriptionId ?? search.status) !== undefined;
  return isCombined && !isNarrow
    ? planWalk(database, search.tenant, idRange(search), conditions)
    : { conditions };
}

/** Up to `limit + 1` deliveries, newest first, that also have one of the meanings. With a `horizon`, nothing older than that was looked at. */
export async function searchDeliveries(
  database: Database,
  asked: Search,
  meanings: Meaning[] = [{}],
): Promise<{ rows: DeliveryRow[]; horizon?: string }> {
  if (meanings.length === 0) return { rows: [] };
  const few = await hasFewDeliveries(database, asked, meanings);
  const plans: Walk[] = [];
  for (const meaning of meanings) plans.push(await planEvents(database, asked, meaning, few));
  const horizon = plans
    .flatMap((plan) => plan.horizon ?? [])
    .sort()
    .at(-1);

  const search = { ...asked, horizon };
  const parameters = new Parameters();
  const walks = meanings
    .map((meaning, index) => walk(search, parameters, meaning, plans[index]!, few))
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
