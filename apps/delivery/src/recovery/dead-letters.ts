import type { AttemptSummary } from '#contracts';
import { encodeEvent, type SystemNotice, type WebhookEvent } from '#events';
import { isSystemEventType } from '#filter';
import type { OutgoingRecord } from '#kafka';
import { publicId } from '../delivery-ids.js';
import type { DeadNote } from '../queue/notes.js';

export function deadLetterRecord(
  topic: string,
  { tenant, subscription, delivery, reason, attemptCount, at }: DeadNote,
  event: WebhookEvent,
  lastAttempt: AttemptSummary | null,
): OutgoingRecord {
  const ids = { tenant, deliveryId: publicId(delivery), subscriptionId: subscription };
  const head = JSON.stringify({
    version: 1,
    ...ids,
    reason,
    attemptCount,
    deadAt: new Date(at),
    lastAttempt,
  });
  const value = Buffer.concat([
    Buffer.from(`${head.slice(0, -1)},"event":`),
    encodeEvent(event),
    Buffer.from('}'),
  ]);
  return { topic, key: subscription, value };
}

/** None for a system event: telling of its death could go on for ever. */
export function deadNotice(
  note: DeadNote,
  event: WebhookEvent,
  lastAttempt: AttemptSummary | null,
): SystemNotice | undefined {
  if (isSystemEventType(event.type)) return undefined;
  const { tenant, subscription, delivery, reason, attemptCount, at } = note;
  return {
    type: 'webhook.delivery_dead',
    tenant,
    subscriptionId: subscription,
    occasion: `${delivery} ${at}`,
    timestamp: new Date(at).toISOString(),
    details: {
      deliveryId: publicId(delivery),
      eventId: event.id,
      eventType: event.type,
      reason,
      attemptCount,
      lastStatusCode: lastAttempt?.statusCode ?? null,
      lastError: lastAttempt?.error ?? null,
    },
  };
}
