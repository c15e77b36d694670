import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { Shares } from '#fairness';
import { BatchErrorFilter, type BatchResult, type Holdback, type RecordBatch } from '#kafka';
import { Log } from '#telemetry';
import { PartitionRouter } from './partition-router.js';
import { Router } from './router.js';

export const EVENTS = 'events';
export const SOURCES = 'sources';

@Controller()
@UseFilters(BatchErrorFilter)
export class RouterController {
  readonly #partitions = new WeakMap<Holdback, PartitionRouter>();

  constructor(
    private readonly router: Router,
    private readonly shares: Shares,
    private readonly log: Log,
  ) {}

  /** An offset is committed only once Kafka has acknowledged what every record before it was routed to. */
  @EventPattern(EVENTS)
  route({ records, ...source }: RecordBatch): Promise<BatchResult> {
    let partition = this.#partitions.get(source.holdback);
    if (!partition) {
      partition = new PartitionRouter(source, this.router, this.shares, this.log);
      this.#partitions.set(source.holdback, partition);
    }
    return partition.route(records);
  }

  @EventPattern(SOURCES)
  routeSource(batch: RecordBatch): Promise<BatchResult> {
    return this.route(batch);
  }
}
