import type { BodyField, Dialect, DialectDefinition, RetryPolicy, Signature } from './dialect.js';

/** What a definition that extends no preset starts from. */
export const BLANK: Dialect = {
  name: '',
  description: '',
  contentType: 'application/json',
  body: { fields: null, compact: false, array: false },
  batch: null,
  headers: {},
  signature: null,
  success: { min: 200, max: 299 },
  fatalStatuses: [],
  disablingStatuses: [],
  timeout: '30s',
  ordered: true,
  retry: { schedule: ['1m', '5m', '30m', '2h', '24h'], from: 'previous' },
  disableAfter: { failures: 10, duration: '24h' },
  uniqueUrl: false,
  handshake: 'none',
};

const BLANK_SIGNATURE: Signature = {
  header: '',
  algorithm: 'sha256',
  encoding: 'hex',
  key: 'text',
  content: '{body}',
  format: '{signature}',
  prefix: '',
  separator: null,
};

export function extend(base: Dialect, name: string, definition: DialectDefinition): Dialect {
  const { extends: preset, body = {}, batch, headers = {}, signature, retry, ...plain } = definition;
  const { change = {}, ...bodySettings } = body;
  const { fields, compact, array } = { ...base.body, ...bodySettings };
  const contentType = plain.contentType ?? base.contentType;
  return {
    ...base,
    ...plain,
    name,
    description: plain.description ?? '',
    body: { fields: fields && changeFields(fields, change), compact, array },
    batch: mergeOptional(base.batch, batch, { contentType, wrapper: null }),
    headers: mergeHeaders(base.headers, headers),
    signature: mergeOptional(base.signature, signature, BLANK_SIGNATURE),
    success: { ...base.success, ...plain.success },
    retry: mergeRetry(base.retry, retry),
    disableAfter: { ...base.disableAfter, ...plain.disableAfter },
  };
}

function mergeOptional<T extends object>(
  base: T | null,
  given: Partial<T> | null | undefined,
  blank: T,
): T | null {
  if (given === undefined) return base;
  return given && { ...(base ?? blank), ...given };
}

function changeFields(fields: BodyField[], changes: Record<string, Partial<BodyField> | null>): BodyField[] {
  return fields.flatMap((field) => {
    const change = Object.hasOwn(changes, field.name) ? changes[field.name] : {};
    if (!change) return [];
    const replacesContent = 'value' in change || 'fields' in change;
    return { ...(replacesContent ? { name: field.name } : field), ...change };
  });
}

function mergeHeaders(
  base: Record<string, string>,
  given: Record<string, string | null>,
): Record<string, string> {
  const replaced = new Set(Object.keys(given).map((name) => name.toLowerCase()));
  return Object.fromEntries([
    ...Object.entries(base).filter(([name]) => !replaced.has(name.toLowerCase())),
    ...Object.entries(given).filter((entry): entry is [string, string] => entry[1] !== null),
  ]);
}

function mergeRetry(base: RetryPolicy, given: DialectDefinition['retry']): RetryPolicy {
  const { maxAttempts, maxAge, ...steps } = { ...base, ...given };
  return { ...steps, ...(maxAttempts ? { maxAttempts } : {}), ...(maxAge ? { maxAge } : {}) };
}
