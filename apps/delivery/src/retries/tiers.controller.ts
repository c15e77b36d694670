import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { formatDuration } from '#durations';
import { Producer, type BatchResult, type IncomingRecord, type RecordBatch } from '#kafka';
import { BatchErrorFilter } from '#kafka-transport';
import { histogram, WAIT_SECONDS } from '#metrics';
import { decodeDeliveryRecord } from '#routing';
import { Topics } from '#topics';
import { nextHop, RELEASE_HEADER } from './tickets.js';

export const RETRY_TIERS = 'retry tiers';

/** A busy tier is looked at no more often than this, so that its tickets move in groups. */
const LEAST_PAUSE_MS = 25;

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
  ) {}

  @EventPattern(RETRY_TIERS)
  async release({ topic, records }: RecordBatch): Promise<BatchResult> {
    const now = Date.now();
    const { delayMs } = this.topics.retryTiers.find((tier) => tier.topic === topic)!;
    // A header that is missing or far off must not hold the tier up.
    const releaseAt = ({ headers, timestamp }: IncomingRecord): number =>
      Math.min(Number(headers[RELEASE_HEADER]?.toString()) || 0, timestamp + delayMs);
    const waiting = records.findIndex((record) => releaseAt(record) > now);
    const due = waiting < 0 ? records : records.slice(0, waiting);

    const tickets = due
      .map(({ value }) => decodeDeliveryRecord(value))
      .filter((record) => record?.kind === 'ticket');
    if (tickets.length > 0) {
      const partitions = await this.producer.partitionCount(this.topics.deliveries);
      await this.producer.send(tickets.map((ticket) => nextHop(ticket, this.topics, partitions, now)));
    }
    const tier = lateness.labels(formatDuration(delayMs));
    for (const record of due) tier.observe((now - (releaseAt(record) || now)) / 1000);
    if (waiting < 0) return undefined;
    return { done: waiting, resumeAt: Math.max(releaseAt(records[waiting]!), now + LEAST_PAUSE_MS) };
  }
}
