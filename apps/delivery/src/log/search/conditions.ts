import { readCursor, type PageRequest, type Period } from '#contracts';
import { firstIdAt } from '#values';

/** The values of one statement. Users' text reaches SQL only through here. */
export class Parameters {
  readonly values: unknown[] = [];

  add(value: unknown): string {
    return `$${this.values.push(value)}`;
  }
}

/** The ids that a page of a log may hold: from `from`, and below `below`. */
export interface IdRange {
  from: string;
  below: string;
}

/** Refs and delivery ids start with their time, so a period and a cursor are both bounds on them. */
export function idRange({
  since,
  until,
  cursor,
  horizon,
}: Period & Pick<PageRequest, 'cursor'> & { horizon?: string }): IdRange {
  const ends = [until && firstIdAt(Date.parse(until)), readCursor(cursor, /^[0-9a-v]{20,30}$/), '~'];
  return {
    from: horizon ?? firstIdAt(since ? Date.parse(since) : 0),
    below: ends.filter((end) => !!end).sort()[0]!,
  };
}

/** A large LIMIT or OFFSET, hidden from the planner. If it expected fewer rows than that, it would read and sort them all. */
export function unplanned(count: number): string {
  return `(SELECT ${count})`;
}

/** The second half meets the predicate of the index by type. */
export function typeIs(column: string, parameter: string): string {
  return `lower(${column}) COLLATE "C" = lower(${parameter}) AND ${column} > ''`;
}
