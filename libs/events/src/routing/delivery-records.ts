import type { DirectoryPosition } from '#directory';
import { eventFor, parentsCopy } from '../audiences/audience.js';
import type { TrackedEvent, WebhookEvent } from '../event.js';
import { isDeliveryRecord } from './record-shapes.js';

/** An event, with those of its subscriptions that live on this partition. */
export interface RoutedEvent {
  kind: 'event';
  event: TrackedEvent;
  incarnation: string;
  /** The event's place in the log, and the start of its deliveries' ids. The first one stored stands. */
  ref: string;
  hash: string;
  /** One is unfiltered if a downgrade failed, so that its filter has yet to be asked. */
  subscriptions: [id: string, number: number, isUnfiltered?: true][];
  /** True on just one of an event's records. */
  first: boolean;
  directory: DirectoryPosition;
  /** Where the router read it. Offsets rise within one origin and lineage. */
  source: [origin: string, lineage: string, offset: number];
  /** Set where the router may have read it before, under another lineage. */
  again?: true;
  /** How many partitions its subscriptions were spread over. */
  partitions: number;
  /** It was rejected at first, and its ref is from then. Later events of its key may have gone ahead. */
  redriven?: true;
  /** It left while earlier records waited for the schema registry, so its offset says nothing of theirs. */
  unmarked?: true;
  /** It is a part of a `SharedEvent`. */
  isShared?: true;
}

/** What differs between the tenants of one event. */
export type Part = Pick<RoutedEvent, 'incarnation' | 'ref' | 'subscriptions' | 'first'> &
  Pick<WebhookEvent, 'tenant' | 'child'>;

/** An event for some tenants whose subscriptions live on this partition. Its data travels and is stored once. */
export interface SharedEvent extends Pick<
  RoutedEvent,
  'event' | 'hash' | 'directory' | 'source' | 'again' | 'partitions' | 'redriven'
> {
  kind: 'shared';
  parts: Part[];
}

/** An event that is routed only when it is due. Until then, delivery keeps it. */
export interface ScheduledEvent extends Pick<
  RoutedEvent,
  'event' | 'incarnation' | 'ref' | 'hash' | 'source'
> {
  kind: 'scheduled';
}

/** Tells a subscription's owner when one of its deliveries is due. */
export interface Ticket {
  kind: 'ticket';
  tenant: string;
  subscription: string;
  delivery: string;
  attempt: number;
  dueAt: number;
}

/** A user's wish to have a delivery sent again. It holds only while the delivery has made this many attempts. */
export interface RetryRequest {
  kind: 'retry';
  tenant: string;
  subscription: string;
  delivery: string;
  attemptCount: number;
}

/** Tells a subscription's owner that a job waits: a replay, or any other. */
export interface ReplayRequest {
  kind: 'replay';
  subscription: string;
}

/** What travels on the deliveries topic. Each goes to the partition of its subscription. */
export type DeliveryRecord =
  RoutedEvent | SharedEvent | ScheduledEvent | Ticket | RetryRequest | ReplayRequest;

const FORMAT = 1;
const START = '{"v":';
const NEWLINE = 0x0a;

/** While some of a partition's records wait, the others overtake them, and offsets rise only for each tenant. */
export function tenantOrigin(partition: string, incarnation: string): string {
  return `${partition}|${incarnation}`;
}

/** The partition that an origin of either kind lies in. */
export function partitionOfOrigin(origin: string): string {
  const end = origin.indexOf('|');
  return end < 0 ? origin : origin.slice(0, end);
}

/** One line of JSON, and after it an event's data, so that no hop parses or escapes the payload again. */
export function encodeDeliveryRecord(record: DeliveryRecord): Buffer {
  if (!('event' in record)) return Buffer.from(`${JSON.stringify({ v: FORMAT, ...record })}\n`);
  const { kind, incarnation, ref, hash, subscriptions, first, directory, source, again, partitions } =
    record as RoutedEvent;
  const { redriven, unmarked, parts } = record as Omit<RoutedEvent, 'kind'> &
    Partial<Pick<SharedEvent, 'parts'>>;
  const { id, type, tenant, timestamp, key, module, subject, dataVersion, publishedAt, trace, svix, data } =
    record.event;
  const { child, tenants, labels, deliverAt } = record.event;
  const event = {
    id,
    type,
    tenant,
    timestamp,
    key,
    module,
    subject,
    dataVersion,
    publishedAt,
    trace,
    svix,
    child,
    tenants,
    labels,
    deliverAt,
  };
  const head = JSON.stringify({
    v: FORMAT,
    kind,
    event,
    incarnation,
    ref,
    hash,
    subscriptions,
    first,
    directory,
    source,
    again,
    partitions,
    redriven,
    unmarked,
    parts,
  });
  return Buffer.concat([Buffer.from(`${head}\n`), data]);
}

/**
 * Each tenant's own event. Several may come from one offset, so none moves a watermark. A parent's copy may come behind
 * the parent's later events, so none holds it back either.
 */
export function eventsIn(record: RoutedEvent | SharedEvent): RoutedEvent[] {
  if (record.kind === 'event') return [record];
  const {
    event,
    parts,
    source: [origin, lineage, offset],
    ...common
  } = record;
  return parts.map(({ tenant, child, ...part }) => ({
    ...common,
    ...part,
    kind: 'event',
    event: child === undefined ? eventFor(tenant, event) : parentsCopy(eventFor(child, event), tenant),
    source: [origin, child === undefined ? lineage : '', offset],
    unmarked: true,
    isShared: true,
  }));
}

/** Undefined for anything that Hookyard did not write. An event of version 1 names no count, and gets `partitions`. */
export function decodeDeliveryRecord(value: Buffer | null, partitions = 0): DeliveryRecord | undefined {
  const end = value?.indexOf(NEWLINE) ?? -1;
  // Parsing a stranger's megabyte of JSON would take long.
  if (!value || end < 0 || value.toString('latin1', 0, START.length) !== START) return undefined;
  try {
    const record = JSON.parse(value.toString('utf8', 0, end)) as DeliveryRecord & { v: number };
    if (record.v !== FORMAT || !isDeliveryRecord(record)) return undefined;
    if ('event' in record) record.event.data = value.subarray(end + 1);
    if (record.kind === 'event') record.partitions ??= partitions;
    return record;
  } catch {
    return undefined;
  }
}
