import type { IncomingRecord, OutgoingRecord } from '#kafka';
import { encodeEvent, type SvixExtras, type WebhookEvent } from './event.js';

const ACCEPTED_HEADER = 'hookyard-accepted';
const ACCEPTED_FORMAT = '1:';
const SVIX_HEADER = 'hookyard-svix';
const ID_SCOPE_HEADER = 'hookyard-id-scope';

export type AcceptedRecord = OutgoingRecord & { value: Buffer };

/** An event that Hookyard itself puts on the events topic. The router does not judge it again. */
export function acceptedRecord(topic: string, event: WebhookEvent, incarnation: string): AcceptedRecord {
  const headers: Record<string, string> = { [ACCEPTED_HEADER]: ACCEPTED_FORMAT + incarnation };
  if (event.idScope !== undefined) headers[ID_SCOPE_HEADER] = event.idScope;
  if (event.svix) headers[SVIX_HEADER] = JSON.stringify(event.svix);
  return { topic, key: event.key, value: encodeEvent(event), headers };
}

export function acceptedIdScope({ headers }: IncomingRecord): string | undefined {
  return headers[ID_SCOPE_HEADER]?.toString().replace(/\W/g, '').slice(0, 12);
}

export function acceptedExtras({ headers }: IncomingRecord): SvixExtras | undefined {
  const json = headers[SVIX_HEADER]?.toString();
  return json === undefined ? undefined : (JSON.parse(json) as SvixExtras);
}

/** The incarnation of the tenant for which the record was accepted, if Hookyard wrote it. */
export function acceptedFor(record: IncomingRecord): string | undefined {
  const mark = record.headers[ACCEPTED_HEADER]?.toString();
  return mark?.startsWith(ACCEPTED_FORMAT) ? mark.slice(ACCEPTED_FORMAT.length) : undefined;
}

/** The headers that tell why a record is on the rejected topic. */
export function rejectionHeaders(code: string, reason: string): Record<string, string> {
  return { 'hookyard-version': '1', 'hookyard-code': code, 'hookyard-reason': reason };
}
