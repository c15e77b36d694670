import { isSystemEventType } from '#filter';
import { invalidFields, type FieldError } from '#values';
import {
  attributeProblem,
  ATTRIBUTES,
  attributeValue,
  isTime,
  timeValue,
  type EventLimits,
} from './attributes.js';
import { AUDIENCE_FIELDS, readAudience } from './audiences/audience.js';
import type { PublishedEvent, WebhookEvent } from './event.js';

/** An event's fields as some format gave them, not yet checked. */
export interface Envelope {
  /** The JSON of each, under Hookyard's name for it. */
  members: Map<string, Buffer>;
  /** What the format calls a field, for messages. */
  labels?: Record<string, string>;
  repeated?: string;
  idScope?: string;
}

const SPELLINGS = new Map(
  [...ATTRIBUTES, 'data', ...AUDIENCE_FIELDS].map((name) => [name.toLowerCase(), name]),
);

function meaningOf(given: string): string | undefined {
  return given.length < 20 ? SPELLINGS.get(given.toLowerCase().replace(/[\s_-]/g, '')) : undefined;
}

/** Whether a member is a field of an event, or a misspelling of one. */
export const isMeant = (name: string): boolean => SPELLINGS.has(name) || meaningOf(name) !== undefined;

/** Unknown members are ignored. But one such as `ID` or `data_version` was meant to count, and would be lost. */
function misspellings(members: Map<string, Buffer>): [string, string][] {
  return [...members.keys()].flatMap((given): [string, string][] => {
    const meant = meaningOf(given);
    const isLost = meant && !members.has(meant);
    return isLost && !given.startsWith('_') ? [[given, meant]] : [];
  });
}

/** Throws a Refusal that names every bad field. `path` is the event's place in a request, such as `[3]`. */
export function eventFrom(envelope: Envelope, limits: EventLimits, path = ''): PublishedEvent {
  const { members, labels, repeated, idScope } = envelope;
  const errors: FieldError[] = [];
  const fail = (name: string, message: string): void => {
    const label = labels?.[name] ?? name;
    errors.push({ field: path ? `${path}.${label}` : label, message });
  };
  if (repeated !== undefined) fail(repeated.slice(0, 100), 'Is given twice. Keep one.');

  const event: Partial<WebhookEvent> = { data: members.get('data') };
  let known = event.data ? 1 : 0;
  for (const name of ATTRIBUTES) {
    const raw = members.get(name);
    if (raw) known++;
    const value = isTime(name) ? timeValue(raw) : attributeValue(raw);
    if (value === null || (value === '' && name !== 'id' && name !== 'type')) {
      if (name === 'type') fail(name, 'Is required. Name what happened, such as "order.shipped".');
      continue;
    }
    const problem =
      value === undefined
        ? 'Must be a string, or a whole number in plain digits.'
        : attributeProblem(name, value, limits);
    if (problem === undefined) event[name] = value;
    else fail(name, problem);
  }
  if (members.size > known) {
    readAudience(members, event, fail);
    for (const [given, meant] of misspellings(members).slice(0, ATTRIBUTES.length))
      fail(given, `Is not known. Spell it "${meant}".`);
  }
  if (!limits.isAccepted) {
    if (event.type && isSystemEventType(event.type))
      fail('type', "Is one of Hookyard's own system events. Give yours another name.");
    if (event.module?.toLowerCase() === 'hookyard')
      fail('module', "Stands for Hookyard's own system events. Name your module.");
  }
  if (!event.data) fail('data', 'Is required. Any JSON value will do, {} included.');
  if (errors.length > 0) throw invalidFields(errors);
  if (idScope !== undefined && event.id !== undefined) event.idScope = idScope;
  return event as PublishedEvent;
}
