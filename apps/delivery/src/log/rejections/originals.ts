import {
  isForbidden,
  UnknownTopicError,
  type Browser,
  type IncomingRecord,
  type TopicPartition,
} from '#kafka';
import { originIn, refOfRecord, ROUTED_HEADER, TIMESTAMP_HEADER } from '#sources';
import { copiedFrom, offsetIn, placeOf, type Rejection } from './rejection.js';

export interface Original extends TopicPartition {
  record: IncomingRecord;
  /** The event that the record was routed as, if it was rejected only after that. */
  routed?: Buffer;
  ref?: string;
}

/** Finds the whole records that rejections stand for. It keeps each partition's last fetch, so ask in order. */
export class Originals {
  readonly #fetched = new Map<string, IncomingRecord[]>();

  constructor(
    private readonly browser: Browser,
    private readonly rejectedTopic: string,
  ) {}

  /** The rejected topic's copy, with the place and time that the record had. Undefined if Kafka no longer has it. */
  async copyOf({
    id,
    origin,
    moved_to,
  }: Pick<Rejection, 'id' | 'origin'> & { moved_to: number | null }): Promise<Original | undefined> {
    const ownPlace = { topic: this.rejectedTopic, partition: 0 };
    const copy = await this.#at(ownPlace, moved_to ?? offsetIn(id));
    if (!copy || !id.endsWith(copiedFrom(copy) ?? placeOf(copy))) return undefined;
    const { offset, ...place } = originIn(origin) ?? { ...ownPlace, offset: copy.offset };
    const timestamp = Number(copy.headers[TIMESTAMP_HEADER]?.toString() ?? NaN);
    const record = {
      ...copy,
      offset,
      timestamp: Number.isSafeInteger(timestamp) ? timestamp : copy.timestamp,
    };
    return {
      ...place,
      record,
      ref: refOfRecord(copy),
      routed: copy.headers[ROUTED_HEADER] && (copy.value ?? undefined),
    };
  }

  /** From the topic that it came on, for when the copy is cut short, or is the routed event. */
  async atOrigin({ topic, partition, record, routed, ref }: Original): Promise<Original | undefined> {
    const found = await this.#at({ topic, partition }, record.offset).catch((error: unknown) => {
      if (!isForbidden(error) && !(error instanceof UnknownTopicError)) throw error;
    });
    // A topic that was made anew has another record there.
    return found && found.timestamp === record.timestamp
      ? { topic, partition, record: found, routed, ref }
      : undefined;
  }

  async #at(place: TopicPartition, offset: number): Promise<IncomingRecord | undefined> {
    const key = place.topic === this.rejectedTopic ? 'copies' : `${place.topic}/${place.partition}`;
    const find = (): IncomingRecord | undefined =>
      this.#fetched.get(key)?.find((record) => record.offset === offset);
    if (find()) return find();
    for (const other of this.#fetched.keys())
      if (other !== 'copies' && key !== 'copies') this.#fetched.delete(other);
    this.#fetched.set(key, (await this.browser.read(place, offset)).records);
    return find();
  }
}
