import { idsIn } from '#dialects';
import type { Snapshot } from '#directory';
import type { Database } from '#postgres';
import { refOfEvent } from '../../log-tables.js';
import { Parameters } from './conditions.js';
import { eventConditions, sqlOf, type EventCondition } from './horizon.js';

/** One thing that the text of a search stands for. */
export interface Meaning {
  /** Stored ids of deliveries. They may be any tenant's, or nobody's. */
  ids?: string[];
  eventId?: string;
  condition?: EventCondition;
}

/** A batch may hold 5,000 deliveries, and an event may go to more subscriptions than that. */
const MOST_IDS = 10_000;

/** Tries each guess by its index, so that only the few that hold need a search. */
export async function meaningsOf(
  database: Database,
  directory: Snapshot,
  tenant: string,
  text: string,
): Promise<Meaning[]> {
  const seen = idsIn(text, directory.dialects());
  const texts = [...new Set([text, text.trim()])];
  const conditions = texts.flatMap((value) => eventConditions({ key: value, subject: value, type: value }));
  const parameters = new Parameters();
  const own = parameters.add(tenant);
  const isMet = (condition: EventCondition): string =>
    `(SELECT max(ref) FROM delivery.event_log e WHERE tenant = ${own} AND ${sqlOf(condition, parameters)}) IS NOT NULL`;
  const [found] = await database.rows<{ met: boolean[]; events: string[]; ids: string[] }>(
    `SELECT ARRAY[${conditions.map(isMet).join()}] AS met,
       ARRAY(SELECT id FROM unnest(${parameters.add(seen.events)}::text[]) w(id) WHERE ${refOfEvent(own, 'w.id')} IS NOT NULL) AS events,
       ARRAY(SELECT unnest(coalesce(members, ARRAY[id])) FROM delivery.aliases
         WHERE alias = ANY (${parameters.add(seen.hashes)}::uuid[]) LIMIT ${MOST_IDS}) AS ids`,
    parameters.values,
  );
  const ids = [...seen.deliveries, ...found!.ids];
  return [
    ...(ids.length > 0 ? [{ ids }] : []),
    ...found!.events.map((eventId) => ({ eventId })),
    ...conditions.filter((_, place) => found!.met[place]).map((condition) => ({ condition })),
  ];
}
