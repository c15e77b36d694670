import { Injectable } from '@nestjs/common';
import { Producer, Topics, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { publicId } from '../delivery-ids.js';
import { attemptSummary, readAttempts, type AttemptRow } from '../queue/attempts.js';
import type { AttemptMessage } from '../queue/outbox-messages.js';
import { Outbox } from './outbox.js';

const ATTEMPTS_AT_ONCE = 500;

function attemptRecord(topic: string, message: AttemptMessage, row: AttemptRow): OutgoingRecord {
  const { tenant, subscription: subscriptionId, delivery, eventId, eventType, outcome } = message;
  const about = { tenant, subscriptionId, deliveryId: publicId(delivery), eventId, eventType };
  const attempt = { version: 1, ...attemptSummary(row), number: row.number, outcome, ...about };
  return { topic, key: subscriptionId, value: Buffer.from(JSON.stringify(attempt)) };
}

/** Replies are read from the log only as they are published, so the outbox holds nothing that an erasure would miss. */
@Injectable()
export class AttemptsTopic {
  constructor(database: Database, producer: Producer, topics: Topics, settings: Settings, outbox: Outbox) {
    if (!settings.publishAttempts) return;
    outbox.handle('attempts', ['attempts'], async (messages) => {
      for (const left = messages.flatMap(({ attempts }) => attempts); left.length > 0;) {
        const some = left.splice(0, ATTEMPTS_AT_ONCE);
        const logged = await readAttempts(database, some);
        await producer.send(
          logged.flatMap((row, index) => (row ? attemptRecord(topics.attempts, some[index]!, row) : [])),
        );
      }
    });
  }
}
