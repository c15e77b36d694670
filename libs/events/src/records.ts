import type { IncomingRecord, OutgoingRecord } from '#kafka';
import { plainUtf8 } from './encodings.js';
import { encodeEvent, type WebhookEvent } from './event.js';

const ACCEPTED_HEADER = 'hookyard-accepted';
const ACCEPTED_FORMAT = '1:';

/** An event that Hookyard itself puts on the events topic. The router does not judge it again. */
export function acceptedRecord(topic: string, event: WebhookEvent, incarnation: string): OutgoingRecord {
  return {
    topic,
    key: event.key,
    value: encodeEvent(event),
    headers: { [ACCEPTED_HEADER]: ACCEPTED_FORMAT + incarnation },
  };
}

/** The incarnation of the tenant for which the record was accepted, if Hookyard wrote it. */
export function acceptedFor(record: IncomingRecord): string | undefined {
  const mark = record.headers[ACCEPTED_HEADER]?.toString();
  return mark?.startsWith(ACCEPTED_FORMAT) ? mark.slice(ACCEPTED_FORMAT.length) : undefined;
}

/** A record's value as plain UTF-8, by its own marks and its `content-type` and `content-encoding` headers. */
export function recordText(value: Buffer, { headers }: IncomingRecord, maxBytes: number): Buffer {
  const contentType = (headers['content-type'] ?? headers['Content-Type'])?.toString();
  const contentEncoding = (headers['content-encoding'] ?? headers['Content-Encoding'])?.toString();
  return plainUtf8(value, contentType, contentEncoding, maxBytes);
}

/** The headers that tell why a record is on the rejected topic. */
export function rejectionHeaders(code: string, reason: string): Record<string, string> {
  return { 'hookyard-version': '1', 'hookyard-code': code, 'hookyard-reason': reason };
}
