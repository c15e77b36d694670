import type { Snapshot, Tenant } from '#directory';
import {
  acceptedExtras,
  acceptedFor,
  acceptedIdScope,
  assertNotTooLate,
  audienceOf,
  completed,
  hasAudience,
  MANY,
  readEvent,
  tenantNamedIn,
  type EventLimits,
  type PublishedEvent,
  type WebhookEvent,
} from '#events';
import type { IncomingRecord } from '#kafka';
import { datedId, invalidField, invisibleProblem, Refusal, type Steps } from '#values';
import { refOfRecord } from './origins.js';
import { readRecord, type Findings, type ReadingTerms, type Skip } from './reading.js';
import { isPlain } from './values.js';

/** In a larger record, finding the tenant is most of the work of reading it. */
const PEEKED_BYTES = 4096;

/** The gateway has applied the limits, and added attributes since. These only keep out what the next hop cannot hold. */
function limitsOnceAccepted({ maxEventBytes }: EventLimits): EventLimits {
  return {
    maxEventBytes: maxEventBytes + 1024 * 1024,
    maxJsonDepth: 1000,
    maxNameLength: 500,
    isAccepted: true,
  };
}

export interface Admitted {
  event: WebhookEvent;
  /** `MANY` if it has an audience. */
  tenant: Pick<Tenant, 'id' | 'incarnation'> & Partial<Tenant>;
  audience?: Tenant[];
  /** Names those in its list that do not take it. The others do. */
  missing?: Refusal;
  /** Whether the gateway has already held it against its schema. */
  isAccepted: boolean;
  /** Of a redriven event: the ref from when it was rejected. */
  ref?: string;
}

export interface AdmissionTerms extends ReadingTerms {
  partition: number;
  directory: Snapshot;
  now: number;
}

function tenantOf(id: string | undefined, accepted: string | undefined, directory: Snapshot): Tenant {
  if (id === undefined)
    throw invalidField(
      'tenant',
      "Is required on Kafka. Give tenant, tenants or labels in the event, or in its source's map.",
    );
  const tenant = directory.tenant(id);
  if (!tenant || (accepted !== undefined && accepted !== tenant.incarnation)) {
    const message = `The tenant ${JSON.stringify(id)} is unknown, or was deleted. ${invisibleProblem(id) ?? 'Create it before publishing for it.'}`;
    throw new Refusal('not_found', 'tenant_not_found', message);
  }
  if (accepted === undefined && !tenant.enabled) {
    const message = `The tenant ${JSON.stringify(id)} is disabled. Enable it before publishing for it.`;
    throw new Refusal('forbidden', 'tenant_disabled', message);
  }
  return tenant;
}

/** Offsets repeat when a topic is recreated, so the time and the content count too. */
function idFromPosition(
  { topic, partition }: AdmissionTerms,
  { offset, timestamp, value }: IncomingRecord,
): string {
  return datedId('evt', timestamp, `${topic}/${partition}/${offset}/${timestamp}`, value ?? '');
}

function timeOf({ timestamp }: IncomingRecord, now: number): string {
  const plausible = timestamp > 0 && timestamp < Date.UTC(10_000, 0);
  return new Date(plausible ? timestamp : now).toISOString();
}

/** The incarnation of a record's tenant, if that can be told much sooner than by admitting it. */
export function peekOwner(
  record: IncomingRecord,
  { source, directory, limits }: AdmissionTerms,
): string | undefined {
  if (source) return undefined;
  const accepted = acceptedFor(record);
  if (accepted !== undefined || !isPlain(record) || record.value!.length > PEEKED_BYTES) return accepted;
  const id = tenantNamedIn(record.value!, limits);
  return id === undefined ? undefined : directory.tenant(id)?.incarnation;
}

function acceptedEvent(record: IncomingRecord, limits: EventLimits): PublishedEvent {
  const event = readEvent(record.value ?? Buffer.alloc(0), limitsOnceAccepted(limits));
  event.idScope = acceptedIdScope(record);
  event.svix = acceptedExtras(record);
  return event;
}

/** The event that a record holds, for a tenant that takes it. Throws a Refusal that says why, if it cannot be used. */
export function* admit(
  record: IncomingRecord,
  terms: AdmissionTerms,
  findings: Findings,
): Steps<Admitted | Skip> {
  if (record.unreadable !== undefined) throw new Refusal('invalid', 'unreadable_batch', record.unreadable);
  const accepted = terms.source ? undefined : acceptedFor(record);
  const published =
    accepted === undefined ? yield* readRecord(record, terms, findings) : acceptedEvent(record, terms.limits);
  if (typeof published === 'string') return published;
  const isAccepted = accepted !== undefined;
  const many = hasAudience(published) ? audienceOf(published, terms.directory, isAccepted) : undefined;
  if (many?.missing && many.audience.length === 0) throw many.missing;
  if (!isAccepted) assertNotTooLate(published, terms.now);
  const tenant = many ? MANY : tenantOf(published.tenant, accepted, terms.directory);
  const id = published.id ?? idFromPosition(terms, record);
  const event = completed(published, id, tenant.id, published.timestamp ?? timeOf(record, terms.now));
  return {
    event,
    tenant,
    audience: many?.audience,
    missing: many?.missing,
    isAccepted,
    ref: isAccepted ? refOfRecord(record) : undefined,
  };
}
