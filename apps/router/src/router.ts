import { Injectable } from '@nestjs/common';
import { Directory } from '#directory';
import { encodeDeliveryRecord, type TrackedEvent } from '#events';
import { reportSetAside, SET_ASIDE } from '#fairness';
import {
  Browser,
  Producer,
  RecordTooLargeError,
  Topics,
  type IncomingRecord,
  type TopicPartition,
} from '#kafka';
import { Settings } from '#settings';
import { Registry, Schemas, type AdmissionTerms, type Admitted, type Findings } from '#sources';
import { counter, counterBy, Log, tracer } from '#telemetry';
import { Sandbox } from '#transforms';
import { clock, coalesced, Refusal, sortableId } from '#values';
import { catchUpWithClocks } from './catching-up.js';
import { fanOut, type Matched, type Routing } from './fan-out.js';
import type { Output } from './output.js';
import { Rejections } from './rejections.js';
import { readingOf, type Origin } from './rereading.js';
import { traceRouting } from './traces.js';

const routedEvents = counter(
  'hookyard_events_routed_total',
  'Events that were matched against subscriptions.',
);

const skippedRecords = counterBy(
  'hookyard_source_skipped_records_total',
  "Records of sources that were tombstones, or failed their source's filter.",
  'reason',
  ['tombstone', 'filtered_out'],
);

/** The stages that every record goes through, whether at once or after it has waited. */
@Injectable()
export class Router {
  constructor(
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly rejections: Rejections,
    private readonly topics: Topics,
    private readonly settings: Settings,
    private readonly registry: Registry,
    private readonly browser: Browser,
    private readonly sandbox: Sandbox,

    private readonly log: Log,
  ) {}

  /** Call it on taking a partition over. Its last reader may have known of more partitions, or had a later time. */
  readonly takeOver = coalesced(async () => {
    await this.producer.partitionCount(this.topics.deliveries, 0);
    await catchUpWithClocks(this.browser, this.topics.deliveries);
  });

  /** Call it after the fetch, so that it holds every change that was answered before the events were published. */
  async routing(): Promise<Routing> {
    const partitions = await this.producer.partitionCount(this.topics.deliveries);
    await this.directory.catchUp();
    return { snapshot: this.directory.snapshot, sandbox: this.sandbox, partitions, now: clock.now() };
  }

  /** Undefined once the topic's source is gone, or has begun anew. Its consumer is then about to close. */
  termsOf({ topic, partition, group }: Origin, { snapshot, now }: Routing): AdmissionTerms | undefined {
    const { topics, settings: limits } = this;
    const source = snapshot.source(topic);
    if (group !== topics.groups.router && (!source || topics.groupOf(source) !== group)) return undefined;
    return {
      topic,
      partition,
      source,
      directory: snapshot,
      schemas: new Schemas(this.registry, topic),
      limits,
      now,
    };
  }

  /** `orderedWithin` is the incarnation of its tenant, if the record leaves out of its partition's order. */
  fanOut(
    output: Output,
    {
      source,
      record,
      orderedWithin,
      isUnmarked,
    }: { source: Origin; record: IncomingRecord; orderedWithin?: string; isUnmarked: boolean },
    admitted: Admitted,
    matched: Matched[],
    routing: Routing,
  ): void {
    const event: TrackedEvent = admitted.event;
    event.publishedAt = record.timestamp;
    const endSpan = tracer && traceRouting(tracer, record, event);
    if (endSpan) output.spanEnds.push(endSpan);
    const reading = readingOf(source, record, this.topics.events, orderedWithin);
    if (isUnmarked) reading.unmarked = true;
    // The snapshot follows the topic, so a subscription that matched may be newer than the batch.
    const copies = fanOut(admitted, matched, reading, routing, this.directory.position).map(
      ([partition, copy]) => {
        const value = encodeDeliveryRecord(copy);
        output.bytes += value.length;
        return { topic: this.topics.deliveries, partition, value };
      },
    );
    output.routed.push({ record, copies });
  }

  /** Routing reads nothing but the record and the directory, so a fault would only come again. */
  reject(
    output: Output,
    { topic, partition }: TopicPartition,
    record: IncomingRecord,
    error: unknown,
    findings?: Findings,
  ): void {
    const ref = sortableId(clock.now());
    if (error instanceof Refusal) return void output.rejected.push({ record, refusal: error, findings, ref });
    const reason = reportSetAside(this.log, 'routing', error, { topic, partition, offset: record.offset });
    output.rejected.push({ record, refusal: new Refusal('invalid', SET_ASIDE, reason), findings, ref });
  }

  /** Resolves once Kafka has acknowledged all of it.  */
  async send(source: TopicPartition, output: Output): Promise<void> {
    try {
      // Rejections go first. A record that passes when it is read again may be below delivery's mark by then.
      await this.rejections.publish(source, output.rejected);
      await this.producer.send(output.routed.flatMap(({ copies }) => copies));
      routedEvents.inc(output.routed.length);
      for (const reason of output.skipped) skippedRecords.inc({ reason });
    } catch (error) {
      if (!(error instanceof RecordTooLargeError)) throw error;
      await this.#sendOneByOne(source, output);
    } finally {
      for (const end of output.spanEnds) end();
    }
  }

  async #sendOneByOne(source: TopicPartition, output: Output): Promise<void> {
    for (const { record, copies } of output.routed) {
      try {
        await this.producer.send(copies);
        routedEvents.inc();
      } catch (error) {
        if (!(error instanceof RecordTooLargeError)) throw error;
        this.reject(output, source, record, error);
        await this.rejections.publish(source, output.rejected.slice(-1));
      }
    }
  }
}
