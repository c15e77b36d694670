import { typePatternProblem } from '#filter';
import { JsonError, splitJson } from '#json';
import { invalidFields, Refusal, type FieldError } from '#refusals';
import type { Settings } from '#settings';
import type { PublishedEvent, WebhookEvent } from './event.js';
import { textProblem } from './text.js';
import { isTimestamp } from './timestamps.js';

export type EventLimits = Pick<Settings, 'maxEventBytes' | 'maxJsonDepth' | 'maxNameLength'>;

const ATTRIBUTES = ['id', 'type', 'tenant', 'key', 'module', 'timestamp', 'subject', 'dataVersion'] as const;
type Attribute = (typeof ATTRIBUTES)[number];

const EXAMPLE = '{"type": "order.shipped", "data": {}}';

/** Splits JSON into its top-level parts, or refuses it. `wrappers` is how many levels enclose an event's data. */
export function splitOrRefuse(
  bytes: Buffer,
  maxDepth: number,
  wrappers: number,
): ReturnType<typeof splitJson> {
  try {
    return splitJson(bytes, maxDepth + wrappers);
  } catch (error) {
    throw error instanceof JsonError ? jsonRefusal(error, maxDepth) : error;
  }
}

export function jsonRefusal(error: JsonError, maxDepth: number): Refusal {
  return error.reason === 'depth'
    ? new Refusal('invalid', 'nested_too_deeply', `The JSON is nested past the limit of ${maxDepth} levels.`)
    : new Refusal('invalid', 'invalid_json', error.message);
}

export function checkEventSize(bytes: Buffer, { maxEventBytes }: EventLimits, path: string): void {
  if (bytes.length <= maxEventBytes) return;
  const message = `The event${path && ` at ${path}`} is ${bytes.length} bytes, and the limit is ${maxEventBytes}. Publish a link to the large part instead.`;
  throw new Refusal('too_large', 'event_too_large', message);
}

/** Reads one event without touching the bytes of its data. `path` is its place in a request, such as `[3]`. */
export function readEvent(bytes: Buffer, limits: EventLimits, path = ''): PublishedEvent {
  checkEventSize(bytes, limits, path);
  return eventFrom(splitOrRefuse(bytes, limits.maxJsonDepth, 1), limits, path);
}

export function eventFrom(
  parts: ReturnType<typeof splitJson>,
  limits: EventLimits,
  path: string,
): PublishedEvent {
  if (parts.kind !== 'object') {
    throw invalidFields([{ field: path || 'event', message: `Must be a JSON object such as ${EXAMPLE}.` }]);
  }
  const errors: FieldError[] = [];
  const fail = (name: string, message: string): void => {
    errors.push({ field: path ? `${path}.${name}` : name, message });
  };
  if (parts.repeated !== undefined) fail(parts.repeated.slice(0, 100), 'Is given twice. Keep one.');

  const event: Partial<WebhookEvent> = { data: parts.members.get('data') };
  for (const name of ATTRIBUTES) {
    const value = attributeValue(parts.members.get(name));
    if (value === null || (value === '' && name !== 'id' && name !== 'type')) {
      if (name === 'type') fail(name, 'Is required. Name what happened, such as "order.shipped".');
      continue;
    }
    const problem = value === undefined ? 'Must be a string.' : attributeProblem(name, value, limits);
    if (problem === undefined) event[name] = value;
    else fail(name, problem);
  }
  if (!event.data) fail('data', 'Is required. Any JSON value will do, {} included.');
  if (errors.length > 0) throw invalidFields(errors);
  return event as PublishedEvent;
}

/** The text of a string or the digits of a whole number; null when absent; undefined for anything else. */
function attributeValue(raw: Buffer | undefined): string | null | undefined {
  const json = raw?.toString() ?? 'null';
  if (json.startsWith('"')) return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
  if (json === 'null') return null;
  return /^-?\d+$/.test(json) ? json : undefined;
}

export function attributeProblem(name: Attribute, value: string, limits: EventLimits): string | undefined {
  if (value === '') return 'Must not be empty.';
  if (name === 'timestamp' && !isTimestamp(value)) {
    return 'Must be an RFC 3339 time with its zone, such as "2026-01-15T10:30:00Z".';
  }
  if (name === 'type' && value.includes('*')) return 'Must be one name: "*" is for subscriptions.';
  return (
    textProblem(value, limits.maxNameLength) ?? (name === 'type' ? typePatternProblem(value) : undefined)
  );
}
