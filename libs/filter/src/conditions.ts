import type { ExactNumber, Json } from '#values';

export type Scalar = null | boolean | number | string | ExactNumber;

/**
 * Inside `$elemMatch`, the root `data` is the element. A path points to the one that it continues, since a hundred
 * conditions may share thousands of names.
 */
export interface Path {
  root: 'data' | '$key' | '$module' | '$channels';
  parent?: Path;
  /** Those after the parent's. */
  names: readonly string[];
  /** The number of all its names. */
  length: number;
  /** As a filter would spell it. Empty for the data itself. */
  text: string;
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

/** The names in a path into `data`, as a filter spells it. Undefined if it is not such a path. */
export function namesInPath(path: string): string[] | undefined {
  const parts = splitKey(path);
  return parts.some((part) => part === '' || part.startsWith('$')) ? undefined : parts.map(unescapeName);
}

export function rootPath(root: Path['root']): Path {
  return { root, names: [], length: 0, text: root === 'data' ? '' : root };
}

export function extendPath(parent: Path, names: string[]): Path {
  if (names.length === 0) return parent;
  const own = names.map((name) => name.replace(/^\$|[.\\]/g, '\\$&')).join('.');
  const text = parent.length > 0 ? `${parent.text}.${own}` : own;
  return { root: parent.root, parent, names, length: parent.length + names.length, text };
}

export function allNames({ parent, names }: Path): readonly string[] {
  return parent ? [...allNames(parent), ...names] : names;
}

export function pathsOf(condition: Condition): string[][] {
  if ('parts' in condition) return condition.parts.flatMap(pathsOf);
  if (condition.operator === '$not') return pathsOf(condition.inner);
  if (condition.path.root !== 'data') return [];
  const ends = 'inner' in condition ? [[''], ...pathsOf(condition.inner)] : [[]];
  return ends.map((end) => [...allNames(condition.path), ...end]);
}

/** Whether it could hold for one value, and fail once others are added. */
export function isNegative(condition: Condition): boolean {
  if (condition.operator === '$exists') return !condition.operand;
  return ['$not', '$ne', '$nin'].includes(condition.operator);
}

/** The most that a condition does for each value of the data. */
export function costOf(condition: Condition): number {
  if ('parts' in condition) return condition.parts.reduce((sum, part) => sum + costOf(part), 1);
  if (condition.operator === '$not') return 1 + costOf(condition.inner);
  return 1 + (condition.path.length >> 3) + ('inner' in condition ? costOf(condition.inner) : 0);
}
