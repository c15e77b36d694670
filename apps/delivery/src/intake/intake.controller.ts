import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import {
  decodeDeliveryRecord,
  eventsIn,
  type DeliveryRecord,
  type RoutedEvent,
  type ScheduledEvent,
} from '#events';
import { Backlogs, Triage } from '#fairness';
import {
  BatchErrorFilter,
  type BatchResult,
  type Holdback,
  type IncomingRecord,
  type RecordBatch,
  type TopicPartition,
} from '#kafka';
import { Log } from '#telemetry';
import { clock } from '#values';
import { ROWS_A_COMMIT, rowsOf } from './arrivals.js';
import { Inbox, type Message } from './inbox.js';
import { Intake } from './intake.js';
import { Ownership } from './ownership.js';
import { ScheduledEvents } from './scheduled-events.js';
import { SetAside } from './set-aside.js';
import { outOfOrder } from './watermarks.js';

export const DELIVERIES = 'deliveries';

const UNTIL_REJOINED_MS = 1000;

@Controller()
@UseFilters(BatchErrorFilter)
export class IntakeController {
  /** Each lasts for as long as its partition is read without a break. */
  readonly #backlogs = new WeakMap<Holdback, Backlogs>();

  constructor(
    private readonly ownership: Ownership,
    private readonly intake: Intake,
    private readonly inbox: Inbox,
    private readonly scheduled: ScheduledEvents,
    private readonly setAside: SetAside,
    private readonly log: Log,
  ) {}

  /**
   * Each tenant gets a commit's worth of a fetch stored at once, and the rest waits in its backlog. The offset is
   * committed only after the rows are stored: a crash in between redelivers, and known ids are ignored.
   */
  @EventPattern(DELIVERIES)
  async takeIn(batch: RecordBatch): Promise<BatchResult> {
    const { topic, partition, records } = batch;
    this.ownership.isRepartitioning = batch.isRepartitioning;
    const backlogs = this.#backlogsOf(batch);
    await this.ownership.require(partition);
    const triage = new Triage(backlogs, ROWS_A_COMMIT);
    const events: RoutedEvent[] = [];
    const [messages, later]: [[Message, number][], ScheduledEvent[]] = [[], []];
    let mostPartitions = 0;
    for (const incoming of records) {
      const record = this.#decode(incoming);
      if (!record) await this.setAside.addUndecodable('intake', batch, incoming);
      else if (record.kind === 'scheduled') later.push(record);
      else if (!('event' in record)) messages.push([record, incoming.offset]);
      else {
        mostPartitions = Math.max(mostPartitions, record.partitions);
        const all = eventsIn(record);
        // Asked first for all, since a parent may have several parts of one record.
        const waiting = all
          .filter(({ incarnation }) => triage.mustWait(incarnation))
          .map(({ incarnation }) => incarnation);
        if (waiting.length > 0) for (const owner of new Set(waiting)) triage.putOff(owner, incoming);
        for (const routed of all) {
          if (waiting.includes(routed.incarnation)) continue;
          triage.charge(routed.incarnation, rowsOf(routed.event, routed.subscriptions.length));
          events.push(triage.isOvertaking ? outOfOrder(routed) : routed);
        }
      }
    }
    // A router knew of new partitions first. Only the group's next generation keeps the order of what has moved.
    if (mostPartitions > this.ownership.partitionCount && (await this.ownership.isOutdated()))
      return { done: 0, resumeAt: clock.now() + UNTIL_REJOINED_MS };

    await this.intake.store(partition, events);
    await this.intake.rejectConflicts(await this.scheduled.store(later));
    for (const [message, offset] of messages)
      await this.inbox.handle(message, `${topic}/${partition}/${offset}`);
    triage.passOn();

    await backlogs.untilRoom();
  }

  #backlogsOf({ topic, partition, holdback }: RecordBatch): Backlogs {
    if (!this.#backlogs.has(holdback)) {
      const takeIn = (owner: string, records: IncomingRecord[]): Promise<number> =>
        this.#takeInWaiting({ topic, partition }, owner, records, holdback.signal);
      this.#backlogs.set(holdback, new Backlogs(holdback, takeIn, this.log));
    }
    return this.#backlogs.get(holdback)!;
  }

  #decode({ value, unreadable }: IncomingRecord): DeliveryRecord | undefined {
    return unreadable ? undefined : decodeDeliveryRecord(value, this.ownership.partitionCount);
  }

  /** Nobody waits for this when the partition is given up, and it may then be read again from further back. */
  async #takeInWaiting(
    source: TopicPartition,
    owner: string,
    records: IncomingRecord[],
    signal: AbortSignal,
  ): Promise<number> {
    await this.ownership.require(source.partition);
    const events: RoutedEvent[] = [];
    for (const incoming of records) {
      const record = this.#decode(incoming);
      if (record?.kind === 'event' || record?.kind === 'shared')
        events.push(
          ...eventsIn(record)
            .filter(({ incarnation }) => incarnation === owner)
            .map(outOfOrder),
        );
      else await this.setAside.addUndecodable('intake', source, incoming);
    }
    await this.intake.store(source.partition, events, signal);
    return records.length;
  }
}
