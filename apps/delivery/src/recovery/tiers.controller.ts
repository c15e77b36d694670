import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { decodeDeliveryRecord, type Ticket } from '#events';
import {
  BatchErrorFilter,
  Producer,
  Topics,
  type BatchResult,
  type IncomingRecord,
  type RecordBatch,
} from '#kafka';
import { histogram, WAIT_SECONDS } from '#telemetry';
import { clock, formatDuration } from '#values';
import { SetAside } from '../intake/set-aside.js';
import { Outbox } from './outbox.js';
import { nextHop, RELEASE_HEADER } from './tickets.js';

export const RETRY_TIERS = 'retry tiers';

/** A busy tier is looked at no more often than this, so that its tickets move in groups. */
const LEAST_PAUSE_MS = 25;
const CLOCK_SKEW_MS = 60_000;

const lateness = histogram(
  'hookyard_retry_tier_lateness_seconds',
  'How long after its time a tier let a ticket go.',
  WAIT_SECONDS,
  'tier',
);

/** A tier holds every ticket for the same time, so its head is always the next one due. */
@Controller()
@UseFilters(BatchErrorFilter)
export class TiersController {
  constructor(
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly setAside: SetAside,
    outbox: Outbox,
  ) {
    outbox.handle('deliveries', ['ticket'], (tickets) => this.#sendOn(tickets, clock.now()));
  }

  @EventPattern(RETRY_TIERS)
  async release(batch: RecordBatch): Promise<BatchResult> {
    const { topic, records } = batch;
    const now = clock.now();
    const { delayMs } = this.topics.retryTiers.find((tier) => tier.topic === topic)!;
    // A header that is missing or far off must not hold the tier up.
    const releaseAt = ({ headers }: IncomingRecord): number => {
      const time = Number(headers[RELEASE_HEADER]?.toString()) || 0;
      return time > now + delayMs + CLOCK_SKEW_MS ? 0 : time;
    };
    const waiting = records.findIndex((record) => releaseAt(record) > now);
    const due = waiting < 0 ? records : records.slice(0, waiting);

    const tickets: Ticket[] = [];
    for (const incoming of due) {
      const record = decodeDeliveryRecord(incoming.value);
      if (record?.kind === 'ticket') tickets.push(record);
      else await this.setAside.addUndecodable('retries', batch, incoming);
    }
    if (tickets.length > 0) await this.#sendOn(tickets, now);
    const tier = lateness.labels(formatDuration(delayMs));
    for (const record of due) tier.observe((now - (releaseAt(record) || now)) / 1000);
    if (waiting < 0) return undefined;
    return { done: waiting, resumeAt: Math.max(releaseAt(records[waiting]!), now + LEAST_PAUSE_MS) };
  }

  async #sendOn(tickets: Ticket[], now: number): Promise<void> {
    const partitions = await this.producer.partitionCount(this.topics.deliveries);
    await this.producer.send(tickets.map((ticket) => nextHop(ticket, this.topics, partitions, now)));
  }
}
