import { Injectable } from '@nestjs/common';
import { Producer, Topics, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { Chore } from '#runtime';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { SECOND } from '#values';
import { publicId } from '../delivery-ids.js';
import { attemptSummary, readAttempts, type AttemptRow } from '../queue/attempts.js';
import type { AttemptNote } from '../queue/notes.js';

const COMMITS_AT_ONCE = 50;
const ATTEMPTS_AT_ONCE = 500;

const LEASE = `
  UPDATE delivery.attempt_outbox SET leased_until = now() + interval '30 seconds'
  WHERE serial = ANY (ARRAY(
    SELECT serial FROM delivery.attempt_outbox WHERE leased_until < now() ORDER BY serial LIMIT ${COMMITS_AT_ONCE} FOR UPDATE SKIP LOCKED
  )) RETURNING serial::float8, attempts`;

function attemptRecord(topic: string, note: AttemptNote, row: AttemptRow): OutgoingRecord {
  const { tenant, subscription: subscriptionId, delivery, eventId, eventType, outcome } = note;
  const about = { tenant, subscriptionId, deliveryId: publicId(delivery), eventId, eventType };
  const attempt = { version: 1, ...attemptSummary(row), number: row.number, outcome, ...about };
  return { topic, key: subscriptionId, value: Buffer.from(JSON.stringify(attempt)) };
}

/** Writes attempts to their topic, at least once each. It has an outbox of its own, so that no retry waits behind it. */
@Injectable()
export class AttemptRelay {
  readonly chores: Chore[];

  constructor(
    private readonly database: Database,
    private readonly producer: Producer,
    private readonly topics: Topics,
    settings: Settings,
    log: Log,
  ) {
    const relay = async (stopping: AbortSignal): Promise<void> => {
      while ((await this.#relayPage()) === COMMITS_AT_ONCE && !stopping.aborted);
    };
    this.chores = settings.publishAttempts ? [new Chore('Publishing attempts', SECOND / 2, log, relay)] : [];
  }

  /** Replies are read from the log only now, so the outbox holds nothing that an erasure would miss. */
  async #relayPage(): Promise<number> {
    const rows = await this.database.rows<{ serial: number; attempts: AttemptNote[] }>(LEASE);
    if (rows.length === 0) return 0;
    const notes = rows.sort((a, b) => a.serial - b.serial).flatMap(({ attempts }) => attempts);
    while (notes.length > 0) {
      const some = notes.splice(0, ATTEMPTS_AT_ONCE);
      const logged = await readAttempts(this.database, some);
      await this.producer.send(
        logged.flatMap((row, index) => (row ? attemptRecord(this.topics.attempts, some[index]!, row) : [])),
      );
    }
    const serials = rows.map(({ serial }) => serial);
    await this.database.change('DELETE FROM delivery.attempt_outbox WHERE serial = ANY ($1)', [serials]);
    return rows.length;
  }
}
