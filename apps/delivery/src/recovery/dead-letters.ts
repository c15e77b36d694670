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
import type { DeadNote } from '../queue/notes.js';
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
function deadNotice(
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
    outbox.handle('deliveries', ['dead'], (notes) => this.#publishDead(notes), DEAD_LETTERS_AT_ONCE);
  }

  async #publishDead(notes: DeadNote[]): Promise<void> {
    const small = await readEvents(this.database, notes, SMALL_EVENT_BYTES);
    const attempts = await readAttempts(this.database, notes);
    const letters: OutgoingRecord[] = [];
    const notices: SystemNotice[] = [];
    for (const [index, note] of notes.entries()) {
      const event = small[index] ?? (await readEvents(this.database, [note]))[0];
      // Without its event, the tenant has been deleted since.
      if (!event || isErased(event)) continue;
      const attempt = attempts[index] ? attemptSummary(attempts[index]) : null;
      // The reply to a batch may quote its other events, whose erasure would not find it here.
      if (attempt && readForm(attempts[index]!.dialect ?? '').kind === 'batch') attempt.responseBody = null;
      letters.push(deadLetterRecord(this.topics.deadLetter, note, event, attempt));
      if (!small[index]) await this.producer.send(letters.splice(0));
      const notice = deadNotice(note, event, attempt);
      if (notice) notices.push(notice);
    }
    await this.producer.send([
      ...letters,
      ...systemRecords(notices, await this.directory.catchUp(), this.topics),
    ]);
    for (const { reason } of notes) deadLetters.inc({ reason });
  }
}
