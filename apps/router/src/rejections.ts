import { Injectable } from '@nestjs/common';
import { rejectedEvents, rejectionHeaders } from '#events';
import {
  Producer,
  RecordTooLargeError,
  Topics,
  type IncomingRecord,
  type OutgoingRecord,
  type TopicPartition,
} from '#kafka';
import { aboutHeaders, ORIGIN_HEADER, REF_HEADER, TIMESTAMP_HEADER, type Findings } from '#sources';
import type { Refusal } from '#values';

export interface Rejection {
  record: IncomingRecord;
  refusal: Refusal;
  findings?: Findings;
  /** Drawn in its turn, so that a redrive can give the event its place. */
  ref: string;
}

const KEPT_OF_OVERSIZED = 64 * 1024;

/** Copies records that cannot be used to the rejected topic. */
@Injectable()
export class Rejections {
  constructor(
    private readonly producer: Producer,
    private readonly topics: Topics,
  ) {}

  async publish(batch: TopicPartition, rejections: Rejection[]): Promise<void> {
    await Promise.all(rejections.map((rejection) => this.#publishOne(batch, rejection)));
    for (const { refusal } of rejections) rejectedEvents.inc({ code: refusal.code });
  }

  async #publishOne({ topic, partition }: TopicPartition, rejection: Rejection): Promise<void> {
    const { record, refusal, ref, findings = {} } = rejection;
    const ours = {
      ...rejectionHeaders(refusal.code, refusal.message),
      ...aboutHeaders(findings),
      [ORIGIN_HEADER]: `${topic}/${partition}/${record.offset}`,
      [TIMESTAMP_HEADER]: String(record.timestamp),
      [REF_HEADER]: ref,
    };
    const send = (content: Omit<OutgoingRecord, 'topic'>): Promise<void> =>
      this.producer.send([{ topic: this.topics.rejected, ...content }]);
    try {
      // A record that is a copy from that topic is not one any more.
      const { 'hookyard-copy-of': _, ...theirs } = record.headers;
      await send({ key: record.key, value: record.value, headers: { ...ours, ...theirs, ...ours } });
    } catch (error) {
      // A record can be larger than any topic takes once it is decompressed. It must not block its partition.
      if (!(error instanceof RecordTooLargeError)) throw error;
      const value = record.value?.subarray(0, KEPT_OF_OVERSIZED) ?? null;
      await send({
        value,
        headers: { ...ours, 'hookyard-truncated-from': String(record.value?.length ?? 0) },
      });
    }
  }
}
