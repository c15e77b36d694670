import { invalidField } from '#refusals';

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

/** Makes a page from up to `limit + 1` rows: the extra one shows that there is more. */
export function pageOf<Row, Item>(
  rows: Row[],
  limit: number,
  placeOf: (row: Row) => string,
  present: (row: Row) => Item,
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    data: rows.slice(0, limit).map(present),
    nextCursor: last === undefined ? null : Buffer.from(placeOf(last)).toString('base64url'),
  };
}
