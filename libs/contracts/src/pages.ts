import { invalidField } from '#values';

export interface PageRequest {
  limit: number;
  cursor?: string;
}

export interface Page<Item> {
  data: Item[];
  nextCursor: string | null;
}

/** The place that a cursor stands for, checked against the shape that this list's places have. */
export function readCursor(cursor: string | undefined, shape: RegExp): string | undefined {
  if (cursor === undefined) return undefined;
  const place = Buffer.from(cursor, 'base64url').toString();
  if (shape.test(place)) return place;
  throw invalidField(
    'cursor',
    'Is not a cursor of this list. Pass the nextCursor of the page before, unchanged.',
  );
}

/** Makes a page from up to `limit + 1` rows: the extra one shows that there is more. So does the place that a search `stoppedAt`. */
export function pageOf<Row, Item>(
  rows: Row[],
  limit: number,
  placeOf: (row: Row) => string,
  present: (row: Row) => Item,
  stoppedAt?: string,
): Page<Item> {
  const place = rows.length > limit ? placeOf(rows[limit - 1]!) : stoppedAt;
  return {
    data: rows.slice(0, limit).map(present),
    nextCursor: place === undefined ? null : Buffer.from(place).toString('base64url'),
  };
}
