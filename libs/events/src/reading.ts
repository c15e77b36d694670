import { invalidField, Refusal, splitJson } from '#values';
import { attributeValue, type EventLimits } from './attributes.js';
import { isCloudEventMember, structuredEnvelope } from './cloud-events.js';
import { eventFrom, isMeant, type Envelope } from './envelope.js';
import type { PublishedEvent } from './event.js';
import { splitOrRefuse } from './splitting.js';

const isKept = (name: string): boolean => name === 'specversion' || isMeant(name);

const EXAMPLE = '{"type": "order.shipped", "data": {}}';

export function checkEventSize(bytes: { length: number }, { maxEventBytes }: EventLimits, path = ''): void {
  if (bytes.length <= maxEventBytes) return;
  const message = `The event${path && ` at ${path}`} is ${bytes.length} bytes, and the limit is ${maxEventBytes}. Publish a link to the large part instead.`;
  throw new Refusal('too_large', 'event_too_large', message);
}

/** Reads one event without touching the bytes of its data. `path` is its place in a request, such as `[3]`. */
export function readEvent(bytes: Buffer, limits: EventLimits, path = ''): PublishedEvent {
  checkEventSize(bytes, limits, path);
  return eventFrom(envelopeIn(bytes, limits, path), limits, path);
}

/** Hookyard's own envelope, or a structured CloudEvent's. */
export function envelopeIn(bytes: Buffer, limits: EventLimits, path = ''): Envelope {
  const parts = splitOrRefuse(bytes, limits.maxJsonDepth, 1, 0, isKept);
  if (parts.kind !== 'object')
    throw invalidField(path || 'event', `Must be a JSON object such as ${EXAMPLE}.`);
  if (!parts.members.has('specversion')) return parts;
  return (
    structuredEnvelope(splitOrRefuse(bytes, Infinity, 0, 0, isCloudEventMember) as Envelope, limits, path) ??
    parts
  );
}

/** The tenant that `readEvent` would find, at a fraction of its cost. Nothing else is checked. */
export function tenantNamedIn(bytes: Buffer, { maxJsonDepth }: EventLimits): string | undefined {
  try {
    const parts = splitJson(bytes, maxJsonDepth + 1, 0, (name) => name === 'tenant');
    return parts.kind === 'object' ? (attributeValue(parts.members.get('tenant')) ?? undefined) : undefined;
  } catch {
    return undefined;
  }
}
