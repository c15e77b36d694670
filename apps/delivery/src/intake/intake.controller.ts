import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { decodeDeliveryRecord, type DeliveryRecord, type RoutedEvent } from '#events';
import { Backlogs, Triage } from '#fairness';
import {
  BatchErrorFilter,
  type BatchResult,
  type Holdback,
  type IncomingRecord,
  type RecordBatch,
  type TopicPartition,
} from '#kafka';
import { Offers, type Offer } from '#runtime';
import { counter, Log } from '#telemetry';
import { ROWS_A_COMMIT, rowsOf } from './arrivals.js';
import { Inbox } from './inbox.js';
import { Intake } from './intake.js';
import { outOfOrder } from './marks.js';
import { Ownership } from './ownership.js';
import { SetAside } from './set-aside.js';
import { Shortcut } from './shortcut.js';

export const DELIVERIES = 'deliveries';

const UNTIL_REJOINED_MS = 1000;

const shortcuts = counter(
  'hookyard_intake_shortcuts_total',
  'Routed events that were stored straight from the router of the same process.',
);

/** What lasts for as long as a partition is read without a break. */
interface Reader {
  holdback: Holdback;
  backlogs: Backlogs;
  shortcut: Shortcut;
}

@Controller()
@UseFilters(BatchErrorFilter)
export class IntakeController {
  readonly #readers = new Map<number, Reader>();
  #isSettling = false;

  constructor(
    private readonly ownership: Ownership,
    private readonly intake: Intake,
    private readonly inbox: Inbox,
    private readonly setAside: SetAside,
    private readonly log: Log,
    offers: Offers,
  ) {
    offers.on('routed', (offer) => this.#consider(offer));
  }

  /**
   * Each tenant gets a commit's worth of a fetch stored at once, and the rest waits in its backlog. The offset is
   * committed only after the rows are stored: a crash in between redelivers, and known ids are ignored.
   */
  @EventPattern(DELIVERIES)
  async takeIn(batch: RecordBatch): Promise<BatchResult> {
    const { topic, partition, records } = batch;
    this.#isSettling = batch.isSettling;
    const { backlogs, shortcut } = this.#readerOf(batch);
    await shortcut.close();
    await this.ownership.require(partition);
    const triage = new Triage(backlogs, ROWS_A_COMMIT);
    const events: RoutedEvent[] = [];
    const messages: [Exclude<DeliveryRecord, RoutedEvent>, number][] = [];
    let mostPartitions = 0;
    for (const incoming of records) {
      const record = decode(incoming);
      if (record?.kind === 'event') mostPartitions = Math.max(mostPartitions, record.partitions ?? 0);
      if (!record) await this.setAside.addUndecodable('intake', batch, incoming);
      else if (record.kind !== 'event') messages.push([record, incoming.offset]);
      else if (shortcut.arrived(record)) continue;
      else if (triage.mustWait(record.incarnation)) triage.putOff(record.incarnation, incoming);
      else {
        triage.charge(record.incarnation, rowsOf(record.event, record.subscriptions.length));
        events.push(triage.isOvertaking ? outOfOrder(record) : record);
      }
    }

    // A router knew of new partitions first. Only the group's next generation keeps the order of what has moved.
    if (mostPartitions > this.ownership.partitionCount && (await this.ownership.isOutdated()))
      return { done: 0, resumeAt: Date.now() + UNTIL_REJOINED_MS };

    await this.intake.store(partition, events, this.#isSettling);
    for (const [message, offset] of messages)
      await this.inbox.handle(message, `${topic}/${partition}/${offset}`);
    triage.passOn();
    if (backlogs.isEmpty && !batch.isSettling) shortcut.open();
    await backlogs.untilRoom();
  }

  #readerOf({ topic, partition, holdback }: RecordBatch): Reader {
    const known = this.#readers.get(partition);
    if (known?.holdback === holdback) return known;
    const backlogs = new Backlogs(
      holdback,
      (_, records) => this.#takeInWaiting({ topic, partition }, records),
      this.log,
    );
    const shortcut = new Shortcut((events) => this.#takeInOffered(partition, events));
    const reader = { holdback, backlogs, shortcut };
    this.#readers.set(partition, reader);
    holdback.signal.addEventListener('abort', () => {
      if (this.#readers.get(partition) === reader) this.#readers.delete(partition);
    });
    return reader;
  }

  #consider({ partition, values, run }: Offer): void {
    const reader = this.#readers.get(partition);
    if (!reader || reader.holdback.signal.aborted) return;
    const events = values.map(decodeDeliveryRecord).filter((record) => record?.kind === 'event');
    if (events.length > 0) reader.shortcut.offer(run, events);
  }

  async #takeInOffered(partition: number, events: RoutedEvent[]): Promise<void> {
    if (events.some(({ partitions }) => partitions !== this.ownership.partitionCount))
      throw new Error('The deliveries topic has gained partitions');
    await this.intake.store(partition, events, false);
    shortcuts.inc(events.length);
  }

  async #takeInWaiting(source: TopicPartition, records: IncomingRecord[]): Promise<number> {
    await this.ownership.require(source.partition);
    const events: RoutedEvent[] = [];
    for (const incoming of records) {
      const record = decode(incoming);
      if (record?.kind === 'event') events.push(outOfOrder(record));
      else await this.setAside.addUndecodable('intake', source, incoming);
    }
    await this.intake.store(source.partition, events, this.#isSettling);
    return records.length;
  }
}

function decode({ value, unreadable }: IncomingRecord): DeliveryRecord | undefined {
  return unreadable ? undefined : decodeDeliveryRecord(value);
}
