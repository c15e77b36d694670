import { isGroupPattern } from '#filter';
import type { Database } from '#postgres';
import { refOf } from '../../delivery-ids.js';
import { Parameters, typeIs, unplanned, type IdRange } from './conditions.js';

/** The most events, or deliveries, that one page of a search looks through. */
export const MOST_WALKED = 2500;

export interface EventCondition {
  /** A group of types has no index. */
  on: 'key' | 'type' | 'subject' | 'group';
  value: string;
}

/** How to find events that meet several conditions without reading all that meet one. */
export interface Walk {
  conditions: EventCondition[];
  /** The one whose index is walked. */
  leading?: EventCondition;
  /** The oldest ref to look at, unless the walk ends sooner by itself. */
  horizon?: string;
}

export function sqlOf({ on, value }: EventCondition, parameters: Parameters): string {
  const given = parameters.add(value);
  if (on === 'group') return `starts_with(lower(e.type), lower(left(${given}, -1)))`;
  if (on === 'subject')
    return `hashtextextended(e.subject, 0) = hashtextextended(${given}, 0) AND e.subject = ${given}`;
  return on === 'key' ? `e.key = ${given}` : typeIs('e.type', given);
}

const isGroup = (type: string): boolean => type === '*' || isGroupPattern(type);

/** Whether one index finds them without reading others. */
export function isIndexed(conditions: EventCondition[]): boolean {
  return conditions.length < 2 && conditions[0]?.on !== 'group';
}

/** Those that a request gives. */
export function eventConditions(given: Partial<Record<EventCondition['on'], string>>): EventCondition[] {
  return (['key', 'subject', 'type'] as const).flatMap((on) =>
    given[on] === undefined
      ? []
      : { on: on === 'type' && isGroup(given[on]) ? 'group' : on, value: given[on] },
  );
}

/** For the events `e`. `IS TRUE` keeps the planner from any index but the leading one's. */
export function conditionsOf({ conditions, leading }: Walk, parameters: Parameters): string[] {
  return conditions.map((condition) =>
    condition === (leading ?? condition)
      ? sqlOf(condition, parameters)
      : `(${sqlOf(condition, parameters)}) IS TRUE`,
  );
}

/** Leads with the rarest condition, which is the one whose index reaches furthest back. */
export async function planWalk(
  database: Database,
  tenant: string,
  { from, below }: IdRange,
  conditions: EventCondition[],
): Promise<Walk> {
  const walk: Walk = { conditions };
  for (const leading of conditions) {
    const parameters = new Parameters();
    const [edge] = await database.rows<{ ref: string }>(
      `SELECT ref FROM delivery.event_log e WHERE tenant = ${parameters.add(tenant)} AND ${leading.on === 'group' || sqlOf(leading, parameters)}
         AND ref >= ${parameters.add(from)} AND ref <= ${parameters.add(refOf(below))}
       ORDER BY ref DESC OFFSET ${unplanned(MOST_WALKED)} LIMIT 1`,
      parameters.values,
    );
    if (!edge) return { conditions, leading };
    if (edge.ref < (walk.horizon ?? '~')) Object.assign(walk, { leading, horizon: edge.ref });
  }
  return walk;
}
