import type { IncomingRecord, Place, TopicPartition } from '#kafka';

/* What a rejected record carries, so that it can be found and routed again. */

export const ORIGIN_HEADER = 'hookyard-origin';
/** Of the original record. An id and a time may be derived from it. */
export const TIMESTAMP_HEADER = 'hookyard-timestamp';
/** The ref that its event would have had, which is its place among the events of its key. */
export const REF_HEADER = 'hookyard-ref';
/** Marks a record that was rejected after routing. Its value is the event, and not the original. */
export const ROUTED_HEADER = 'hookyard-routed';

export function originIn(text: string | null): (TopicPartition & Pick<Place, 'offset'>) | undefined {
  const [, topic, partition, offset] = /^([\w.-]+)\/(\d{1,9})\/(\d{1,15})$/.exec(text ?? '') ?? [];
  return topic === undefined ? undefined : { topic, partition: Number(partition), offset: Number(offset) };
}

/** What the reading had found out by the time of the refusal. The value alone may not tell. */
export function aboutHeaders({
  tenant,
  type,
  id,
  key,
}: Partial<Record<'tenant' | 'type' | 'id' | 'key', string>>): Record<string, string> {
  return {
    ...(tenant && { 'hookyard-tenant': tenant.slice(0, 500) }),
    ...(type && { 'hookyard-type': type.slice(0, 500) }),
    ...(id && { 'hookyard-event-id': id.slice(0, 500) }),
    ...(key && { 'hookyard-event-key': key.slice(0, 500) }),
  };
}

export function routedHeaders(timestamp: number | undefined, ref: string): Record<string, string> {
  return { [ROUTED_HEADER]: 'true', [TIMESTAMP_HEADER]: String(timestamp), [REF_HEADER]: ref };
}

export function refOfRecord({ headers }: IncomingRecord): string | undefined {
  return /^[0-9a-v]{20}$/.exec(headers[REF_HEADER]?.toString() ?? '')?.[0];
}
