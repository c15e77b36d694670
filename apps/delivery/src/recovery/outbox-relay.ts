import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { Services, type DeadReason } from '#contracts';
import { Directory } from '#directory';
import { acceptedRecord, systemEvent, type SystemNotice } from '#events';
import { isolating, isValueFault } from '#fairness';
import { Producer, RecordTooLargeError, Topics, type OutgoingRecord } from '#kafka';
import { Database, isRowFault } from '#postgres';
import { Chore } from '#runtime';
import { counterBy, Log } from '#telemetry';
import { Refusal } from '#values';
import { isErased } from '../intake/erased.js';
import { SetAside } from '../intake/set-aside.js';
import { raiseDisabling } from '../queue/alerts.js';
import { attemptSummary, readAttempts } from '../queue/attempts.js';
import type { DeadNote, DisableNote, HandshakeNote, Note } from '../queue/notes.js';
import { readEvents } from '../queue/stored-events.js';
import { Writer } from '../queue/writer.js';
import { readForm } from '../sending/forms.js';
import { deadLetterRecord, deadNotice } from './dead-letters.js';
import { nextHop } from './tickets.js';

interface Leased<Kind extends Note = Note> {
  serial: string;
  note: Kind;
}

const PAGE = 500;
const DEAD_LETTERS_AT_ONCE = 25;
/** A larger event is read and sent by itself. */
const SMALL_EVENT_BYTES = 32 * 1024;
const INTERVAL_MS = 3000;

const REASONS: DeadReason[] = ['attempts_exhausted', 'max_age_reached', 'refused_by_receiver'];
const deadLetters = counterBy(
  'hookyard_dead_letters_total',
  'Deliveries that were given up.',
  'reason',
  REASONS,
);

/** A lease rather than an open transaction, so that a frozen process holds nothing for long. */
const LEASE = `
  UPDATE delivery.outbox SET leased_until = now() + interval '10 seconds'
  WHERE serial = ANY (ARRAY(
    SELECT serial FROM delivery.outbox WHERE leased_until < now() ORDER BY serial LIMIT ${PAGE} FOR UPDATE SKIP LOCKED
  )) RETURNING serial, note`;

export function isOwnFault(error: unknown): boolean {
  if (error instanceof Refusal) return error.kind !== 'unavailable';
  return error instanceof RecordTooLargeError || isRowFault(error) || isValueFault(error);
}

/** Passes the outbox's notes on, at least once each. Any process may pass on any note. */
@Injectable()
export class OutboxRelay extends EventEmitter<{ alerted: [] }> {
  readonly chore: Chore;

  constructor(
    private readonly database: Database,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly directory: Directory,
    private readonly services: Services,
    private readonly setAside: SetAside,
    writer: Writer,
    log: Log,
  ) {
    super();
    writer.on('noted', () => this.chore.wake());
    this.chore = new Chore('Relaying the outbox', INTERVAL_MS, log, async (stopping) => {
      while ((await this.relayPage()) === PAGE && !stopping.aborted);
    });
  }

  /** Gives the number of notes it took. */
  async relayPage(): Promise<number> {
    const rows = await this.database.rows<Leased>(LEASE);
    const only = <Kind extends Note['kind']>(kind: Kind): Leased<Extract<Note, { kind: Kind }>>[] =>
      rows.filter((row): row is Leased<Extract<Note, { kind: Kind }>> => row.note?.kind === kind);

    await this.#pass(only('ticket'), async (tickets) => {
      const partitions = await this.producer.partitionCount(this.topics.deliveries);
      await this.producer.send(tickets.map((ticket) => nextHop(ticket, this.topics, partitions, Date.now())));
    });
    await this.#pass(only('notice'), async (notes) =>
      this.producer.send(await this.#systemEvents(notes.map(({ notice }) => notice))),
    );
    for (const dead = only('dead'); dead.length > 0;) {
      await this.#pass(dead.splice(0, DEAD_LETTERS_AT_ONCE), (notes) => this.#publishDead(notes));
    }
    await this.#pass(only('disable'), (notes) => this.#disable(notes));
    await this.#pass(only('handshake'), (notes) => this.#conclude(notes));
    return rows.length;
  }

  async #pass<Kind extends Note>(
    rows: Leased<Kind>[],
    send: (notes: Kind[]) => Promise<void>,
  ): Promise<void> {
    if (rows.length === 0) return;
    await isolating(rows, {
      isOwnFault,
      attempt: (some) => send(some.map(({ note }) => note)),
      setAside: ({ serial, note }, error) => {
        const tenant = note.kind === 'notice' ? note.notice?.tenant : note.tenant;
        return this.setAside.add('outbox', error, {
          tenant,
          origin: `delivery.outbox/${serial}`,
          value: { tenant, ...note },
        });
      },
    });
    await this.database.change('DELETE FROM delivery.outbox WHERE serial = ANY ($1)', [
      rows.map(({ serial }) => serial),
    ]);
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
    await this.producer.send([...letters, ...(await this.#systemEvents(notices))]);
    for (const { reason } of notes) deadLetters.inc({ reason });
  }

  async #systemEvents(notices: SystemNotice[]): Promise<OutgoingRecord[]> {
    const directory = await this.directory.catchUp();
    return notices.flatMap((notice) => {
      const tenant = directory.tenant(notice.tenant);
      return tenant ? acceptedRecord(this.topics.events, systemEvent(notice), tenant.incarnation) : [];
    });
  }

  async #conclude(notes: HandshakeNote[]): Promise<void> {
    for (const { tenant, subscription: id, round, verdict } of notes) {
      await this.services.subscriptions('subscriptions').concludeHandshake({ tenant, id, round, verdict });
    }
  }

  /** It joins the subscription's other alerts, so that it keeps its place among them. */
  async #disable(notes: DisableNote[]): Promise<void> {
    const distinct = new Map(notes.map((note) => [`${note.subscription} ${note.activation}`, note]));
    for (const note of distinct.values()) await raiseDisabling(this.database, note);
    this.emit('alerted');
  }
}
