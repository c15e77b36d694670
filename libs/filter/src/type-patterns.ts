export const SYSTEM_EVENT_TYPES: readonly string[] = [
  'webhook.endpoint_created',
  'webhook.endpoint_updated',
  'webhook.endpoint_deleted',
  'webhook.endpoint_unhealthy',
  'webhook.endpoint_disabled',
  'webhook.endpoint_recovered',
  'webhook.delivery_dead',
  'webhook.version_sunset',
  'webhook.test',
];

const systemTypes = new Set(SYSTEM_EVENT_TYPES);

/** What may stand before a group's `*`, as in order.*, orders/* or order:*. */
const SEPARATORS = './:_-';

export function isGroupPattern(pattern: string): boolean {
  return pattern.length > 1 && pattern.endsWith('*') && SEPARATORS.includes(pattern.at(-2)!);
}

export function isSystemEventType(type: string): boolean {
  return systemTypes.has(type.toLowerCase());
}

/** Why the text is not an event type's name, `prefix.*` or `*`. Its length is for the caller to limit. */
export function typePatternProblem(pattern: string): string | undefined {
  if (pattern === '*') return undefined;
  if (pattern === '') return 'Is empty. Give a name such as order.shipped, a group such as order.*, or *.';
  if (/[\s\p{Cc}\p{Cs}]/u.test(pattern)) {
    return 'Holds a space or an unprintable character. Remove it, and give each type as an item of its own.';
  }
  const name = isGroupPattern(pattern) ? pattern.slice(0, -2) : pattern;
  if (name.includes('*'))
    return 'A * may only stand alone, or last and after one of . / : _ -, as in order.* or orders/*.';
  if (name.split('.').includes(''))
    return 'Has a dot with no name beside it. Write it like order.shipped or order.*.';
  return undefined;
}

export function matchesType(pattern: string, type: string): boolean {
  if (pattern === '*') return !isSystemEventType(type);
  const wanted = pattern.toLowerCase();
  const name = type.toLowerCase();
  return isGroupPattern(wanted) ? name.startsWith(wanted.slice(0, -1)) : name === wanted;
}

/** Every pattern that matches the type, in lower case, each once, the narrowest first. */
export function patternsMatching(type: string): string[] {
  const name = type.toLowerCase();
  const patterns = name === '*' || isGroupPattern(name) ? [] : [name];
  for (let at = name.length - 1; at >= 0; at--) {
    if (SEPARATORS.includes(name[at]!)) patterns.push(`${name.slice(0, at + 1)}*`);
  }
  if (!systemTypes.has(name)) patterns.push('*');
  return patterns;
}
