import type { ExactNumber, Json } from '#json';

export type Scalar = null | boolean | number | string | ExactNumber;

/** Inside `$elemMatch`, the root `data` is the element. */
export interface Path {
  root: 'data' | '$key' | '$module';
  names: readonly string[];
}

export type Test =
  | { operator: '$eq' | '$ne'; operand: Scalar }
  | { operator: '$in' | '$nin'; operand: Scalar[] }
  | { operator: '$gt' | '$gte' | '$lt' | '$lte'; operand: number | ExactNumber | string }
  | { operator: '$prefix' | '$suffix' | '$contains'; operand: string }
  | { operator: '$exists'; operand: boolean };

/** A parsed filter. Every path is whole, so nesting and dots give the same tree. */
export type Condition =
  | (Test & { path: Path })
  | { operator: '$and'; parts: Condition[] }
  | { operator: '$or'; parts: Condition[]; path: Path; operand: Json }
  | { operator: '$not' | '$elemMatch'; inner: Condition; path: Path; operand: Json };

/** A key's parts between its unescaped dots, with their escapes still in them. */
export function splitKey(key: string): string[] {
  const parts: string[] = [];
  let start = 0;
  for (let at = 0; at < key.length; at++) {
    if (key[at] === '\\') at++;
    else if (key[at] === '.') {
      parts.push(key.slice(start, at));
      start = at + 1;
    }
  }
  parts.push(key.slice(start));
  return parts;
}

export function unescapeName(part: string): string {
  return part.replace(/\\([.$\\])/g, '$1');
}

/** The path as a filter would spell it. Empty for the data itself. */
export function formatPath({ root, names }: Path): string {
  return root === 'data' ? names.map((name) => name.replace(/^\$|[.\\]/g, '\\$&')).join('.') : root;
}
