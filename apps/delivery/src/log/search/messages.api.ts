import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type LoggedMessage,
  type MessageDeliverySearch,
  type MessagesApi,
  type MessageSearch,
  type Page,
} from '#contracts';
import { Directory } from '#directory';
import { isInPlan, underPlan } from '#events';
import { channelsOf } from '#filter';
import { Database } from '#postgres';
import { refOf } from '../../delivery-ids.js';
import { extrasOf } from '../../event-rows.js';
import { DATA_SIZE, refOfEvent } from '../../log-tables.js';
import { attemptSummary, readAttempts } from '../../queue/attempts.js';
import { readEvents } from '../../queue/stored-events.js';
import { idRange, Parameters } from './conditions.js';
import { deliveryView, type DeliveryRow } from './delivery-rows.js';
import { searchDeliveries } from './delivery-search.js';
import { sqlOf } from './horizon.js';

/** What one page looks through, and what it holds. */
const [ROUNDS, ROWS_A_ROUND, ATTEMPTS_A_ROUND, PAGE_BYTES] = [5, 500, 1000, 1024 * 1024];

type EventRow = Omit<LoggedMessage, 'erased' | 'dataJson' | 'svix'> & {
  ref: string;
  bytes: number;
  svix: string | null;
};

/** A row of a list. Its place is its id, and for an attempt also its number. */
interface Found<Item> {
  place: string;
  event: EventRow;
  item: Item;
}

interface Round<Item> {
  found: Found<Item>[];
  /** Where the next round begins, if there is more. */
  next: string | undefined;
}

const SHOWN = `SELECT ref, id, type, key, subject, timestamp, svix, ${DATA_SIZE} AS bytes FROM delivery.event_log e`;

function cursorAt(place: string | undefined): string | undefined {
  return place && Buffer.from(place.split('_')[0]!).toString('base64url');
}

function isWanted({ types, channel, tag }: MessageSearch, { type, subject, svix }: EventRow): boolean {
  if (tag !== undefined && !extrasOf({ svix })?.tags?.includes(tag)) return false;
  const isOfType = types?.some((name) => name.toLowerCase() === type.toLowerCase()) ?? true;
  return isOfType && (channel === undefined || (channelsOf(subject)?.includes(channel) ?? false));
}

@RpcApi('messages')
export class Messages implements MessagesApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
  ) {}

  list(search: Ask<MessagesApi['list']>): Answer<MessagesApi['list']> {
    const { tenant, eventId, types } = search;
    return this.#page(search, async (after, count) => {
      const { from, below } = idRange({ ...search, cursor: cursorAt(after) });
      const parameters = new Parameters();
      const own = parameters.add(tenant);
      const conditions = [
        `tenant = ${own} AND ref >= ${parameters.add(from)} AND ref < ${parameters.add(below)}`,
        ...(eventId === undefined ? [] : [`ref = ${refOfEvent(own, parameters.add(eventId))}`]),
        ...(types?.length === 1 ? [sqlOf({ on: 'type', value: types[0]! }, parameters)] : []),
      ];
      const query = `${SHOWN} WHERE ${conditions.join(' AND ')} ORDER BY ref DESC LIMIT ${parameters.add(count)}`;
      const events = await this.database.rows<EventRow>(query, parameters.values);
      return {
        found: events.map((event) => ({ place: event.ref, event, item: {} })),
        next: events[count - 1]?.ref,
      };
    });
  }

  deliveries(search: Ask<MessagesApi['deliveries']>): Answer<MessagesApi['deliveries']> {
    return this.#page(search, async (after, count) => {
      const { found, next } = await this.#deliveries(search, after, count);
      const shown = found.map((one) => ({
        ...one,
        item: { delivery: deliveryView(one.item, this.directory.snapshot) },
      }));
      return {
        found: shown.filter(({ item }) => search.statuses?.includes(item.delivery.status) ?? true),
        next,
      };
    });
  }

  attempts(search: Ask<MessagesApi['attempts']>): Answer<MessagesApi['attempts']> {
    const { tenant, attemptId, succeeded, statusClass } = search;
    return this.#page(search, async (after, count) => {
      // A page may have ended among the attempts of one delivery.
      const [last = '', below = '0'] = after?.split('_') ?? [];
      const isAmid = Number(below) > 1;
      const deliveries = await this.#deliveries(
        search,
        isAmid ? undefined : after,
        count,
        isAmid ? last : undefined,
      );
      const wanted: (Found<DeliveryRow> & { attemptCount: number })[] = [];
      let next = isAmid ? last : deliveries.next;
      for (const one of deliveries.found.filter(({ event }) => isWanted(search, event))) {
        for (let number = isAmid ? Number(below) - 1 : one.item.attempt_count; number > 0; number--)
          wanted.push({ ...one, attemptCount: number });
        if (wanted.length < ATTEMPTS_A_ROUND) continue;
        next = one.place;
        break;
      }
      const asked = wanted.map(({ place: delivery, attemptCount }) => ({ tenant, delivery, attemptCount }));
      const found = (await readAttempts(this.database, asked)).flatMap((row, index) => {
        if (!row) return [];
        const { place, event, item: delivery } = wanted[index]!;
        const item = {
          attempt: attemptSummary(row),
          subscriptionId: delivery.subscription_id,
          succeeded: row.error === null,
        };
        const isMet =
          (attemptId ?? item.attempt.id) === item.attempt.id &&
          (succeeded ?? item.succeeded) === item.succeeded &&
          (statusClass === undefined || Math.floor((row.status_code ?? 0) / 100) * 100 === statusClass);
        return isMet ? { place: `${place}_${row.number}`, event, item } : [];
      });
      return { found, next };
    });
  }

  async #deliveries(
    { tenant, eventId, subscriptionId, statuses, since, until }: MessageDeliverySearch,
    after: string | undefined,
    count: number,
    only?: string,
  ): Promise<Round<DeliveryRow>> {
    const status = statuses?.length === 1 ? statuses[0] : undefined;
    const search = {
      tenant,
      eventId,
      subscriptionId,
      status,
      since,
      until,
      cursor: cursorAt(after),
      limit: count - 1,
    };
    const { rows } = await searchDeliveries(this.database, search, [
      only === undefined ? {} : { ids: [only] },
    ]);
    const refs = [...new Set(rows.map(({ id }) => refOf(id)))];
    const query = `${SHOWN} WHERE tenant = $1 AND ref = ANY ($2)`;
    const events = new Map(
      (await this.database.rows<EventRow>(query, [tenant, refs])).map((row) => [row.ref, row]),
    );
    const found = rows.flatMap((item) => {
      const event = events.get(refOf(item.id));
      return event ? { place: item.id, event, item } : [];
    });
    return { found, next: rows[count - 1]?.id };
  }

  async #page<Item>(
    search: MessageSearch,
    read: (after: string | undefined, count: number) => Promise<Round<Item>>,
  ): Promise<Page<Item & { message: LoggedMessage }>> {
    const { tenant, limit, withData } = search;
    const found: Found<Item>[] = [];
    const { snapshot } = this.directory;
    const plan = snapshot.planOf(tenant);
    let next = readCursor(search.cursor, /^[0-9a-v]{20,30}(_\d{1,4})?$/);
    for (let round = 0; round < ROUNDS && found.length <= limit && (round === 0 || next); round++) {
      const more = await read(next, round === 0 ? limit + 1 : ROWS_A_ROUND);
      found.push(
        ...more.found.filter(({ event }) => isWanted(search, event) && isInPlan(plan, event.type, snapshot)),
      );
      next = more.next;
    }
    let bytes = 0;
    const full = withData ? found.findIndex(({ event }) => (bytes += event.bytes) > PAGE_BYTES) : -1;
    const length = full < 0 ? limit : Math.min(limit, full + 1);
    const asked = found.slice(0, length).map(({ event }) => ({ tenant, delivery: event.ref }));
    const whole = withData && asked.length > 0 ? await readEvents(this.database, asked) : [];
    const stored = whole.map((event) => event && underPlan(snapshot, event));
    const present = ({
      event: { ref, bytes, ...event },
      item,
    }: Found<Item>): Item & { message: LoggedMessage } => ({
      ...item,
      message: {
        ...event,
        svix: extrasOf(event),
        erased: bytes === 0,
        dataJson: stored.shift()?.data.toString(),
      },
    });
    return pageOf(found, length, ({ place }) => place, present, next);
  }
}
