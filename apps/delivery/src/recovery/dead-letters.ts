import { Injectable } from '@nestjs/common';
import type { AttemptSummary, DeadReason } from '#contracts';
import { Directory, Snapshot } from '#directory';
import { acceptedRecord, encodeEvent, systemEvent, type SystemNotice, type WebhookEvent } from '#events';
import { isSystemEventType } from '#filter';
import { Producer, Topics, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { counterBy } from '#telemetry';
import { publicId } from '../delivery-ids.js';
import { isErased } from '../intake/erased.js';
import { attemptSummary, readAttempts } from '../queue/attempts.js';
import type { DeadLetterMessage } from '../queue/outbox-messages.js';
import { readEvents } from '../queue/stored-events.js';
import { readForm } from '../sending/forms.js';
import { Outbox } from './outbox.js';

const DEAD_LETTERS_AT_ONCE = 25;
/** A larger event is read and sent by itself. */
const SMALL_EVENT_BYTES = 32 * 1024;

const REASONS: DeadReason[] = ['attempts_exhausted', 'max_age_reached', 'refused_by_receiver'];
const deadLetters = counterBy(
  'hookyard_dead_letters_total',
  'Deliveries that were given up.',
  'reason',
  REASONS,
);

function deadLetterRecord(
  topic: string,
  { tenant, subscription, delivery, reason, attemptCount, at }: DeadLetterMessage,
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
function deadNotice(
  message: DeadLetterMessage,
  event: WebhookEvent,
  lastAttempt: AttemptSummary | null,
): SystemNotice | undefined {
  if (isSystemEventType(event.type)) return undefined;
  const { tenant, subscription, delivery, reason, attemptCount, at } = message;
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

/** The records of those notices whose tenant still exists. */
export function systemRecords(
  notices: SystemNotice[],
  directory: Snapshot,
  { events }: Topics,
): OutgoingRecord[] {
  return notices.flatMap((notice) => {
    const tenant = directory.tenant(notice.tenant);
    return tenant ? acceptedRecord(events, systemEvent(notice), tenant.incarnation) : [];
  });
}

@Injectable()
export class DeadLetters {
  constructor(
    private readonly database: Database,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly directory: Directory,
    outbox: Outbox,
  ) {
    outbox.handle('deliveries', ['dead'], (messages) => this.#publishDead(messages), DEAD_LETTERS_AT_ONCE);
  }

  async #publishDead(messages: DeadLetterMessage[]): Promise<void> {
    const small = await readEvents(this.database, messages, SMALL_EVENT_BYTES);
    const attempts = await readAttempts(this.database, messages);
    const letters: OutgoingRecord[] = [];
    const notices: SystemNotice[] = [];
    for (const [index, message] of messages.entries()) {
      const event = small[index] ?? (await readEvents(this.database, [message]))[0];
      // Without its event, the tenant has been deleted since.
      if (!event || isErased(event)) continue;
      const attempt = attempts[index] ? attemptSummary(attempts[index]) : null;
      // The reply to a batch may quote its other events, whose erasure would not find it here.
      if (attempt && readForm(attempts[index]!.dialect ?? '').kind === 'batch') attempt.responseBody = null;
      letters.push(deadLetterRecord(this.topics.deadLetter, message, event, attempt));
      if (!small[index]) await this.producer.send(letters.splice(0));
      const notice = deadNotice(message, event, attempt);
      if (notice) notices.push(notice);
    }
    await this.producer.send([
      ...letters,
      ...systemRecords(notices, await this.directory.catchUp(), this.topics),
    ]);
    for (const { reason } of messages) deadLetters.inc({ reason });
  }
}
