import { createHash, type KeyObject } from 'node:crypto';
import { ulidOf } from './ulid.js';

/** One delivery's share of a request. */
export interface Message {
  deliveryId: string;
  event: {
    svix?: { isText?: boolean; contentType?: string; params?: unknown };
    id: string;
    type: string;
    tenant: string;
    /** RFC 3339. */
    timestamp: string;
    key?: string | undefined;
    module?: string | undefined;
    subject?: string | undefined;
    dataVersion?: string | undefined;
    /** Valid JSON, as published. */
    data: Buffer;
  };
}

export interface AttemptContext {
  /** From 1. */
  number: number;
  id: string;
  /** Unix milliseconds. */
  now: number;
  subscription: { id: string; name: string | null; imported?: boolean };
  /** Newest first; empty when unsigned. Keys are cached by this array's identity, so never change it in place. */
  secrets: readonly string[];
  /** One for each secret, to sign with ed25519 in place of an HMAC. */
  privateKeys?: readonly KeyObject[];
}

export interface Request {
  messages: Message[];
  attempt: AttemptContext;
  /** The length of the dialect's retry schedule. */
  retries: number;
}

/** Reads a placeholder's text, or undefined if it has no value. */
export type Reader<Source> = (source: Source) => string | undefined;
export type Placeholders<Source> = ReadonlyMap<string, Reader<Source>>;

const GUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

// Receivers drop duplicates by the derived ids, so this never changes.
const GUID_NAMESPACE = Buffer.from('7c1f0b6e52d94a3f9b8e4d20a6c35e71', 'hex');

/** The event's id if it is a GUID, else a version 5 UUID of "tenant/id": ids are unique only within a tenant. */
export function guidOf(event: Pick<Message['event'], 'id' | 'tenant'>): string {
  if (GUID.test(event.id)) return event.id;
  const hash = createHash('sha1').update(GUID_NAMESPACE).update(`${event.tenant}/${event.id}`).digest();
  hash[6] = (hash[6]! & 0x0f) | 0x50;
  hash[8] = (hash[8]! & 0x3f) | 0x80;
  return hash.toString('hex', 0, 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function unixTime(timestamp: string, unit: number): string | undefined {
  // RFC 3339 allows a leap second, which Date does not read.
  const ms = Date.parse(timestamp.replace(/(\d\d:\d\d):60/, '$1:59'));
  return Number.isNaN(ms) ? undefined : String(Math.floor(ms / unit));
}

/** In UTC, with exactly so many digits of a second. */
function utcTime(timestamp: string, digits: number): string | undefined {
  const seconds = unixTime(timestamp, 1000);
  if (seconds === undefined) return undefined;
  const fraction = `.${/\.(\d+)/.exec(timestamp)?.[1] ?? ''}`.padEnd(digits + 1, '0').slice(0, digits + 1);
  return new Date(Number(seconds) * 1000).toISOString().replace('.000', digits > 0 ? fraction : '');
}

function withoutPrefix(id: string): string {
  return id.slice(id.indexOf('_') + 1);
}

/** A body may use only these, which is why it is the same on every attempt. */
export const BODY_PLACEHOLDERS: Placeholders<Message> = new Map<string, Reader<Message>>([
  ['event.id', ({ event }) => event.id],
  ['event.guid', ({ event }) => guidOf(event)],
  ['event.type', ({ event }) => event.type],
  ['event.tenant', ({ event }) => event.tenant],
  ['event.tenantInUrl', ({ event }) => encodeURI(event.tenant)],
  ['event.timestamp', ({ event }) => event.timestamp],
  ['event.utcSeconds', ({ event }) => utcTime(event.timestamp, 0)],
  ['event.utcTicks', ({ event }) => utcTime(event.timestamp, 7)],
  ['event.unixSeconds', ({ event }) => unixTime(event.timestamp, 1000)],
  ['event.unixMillis', ({ event }) => unixTime(event.timestamp, 1)],
  ['event.key', ({ event }) => event.key || undefined],
  ['event.module', ({ event }) => event.module || undefined],
  ['event.subject', ({ event }) => event.subject || undefined],
  ['event.dataVersion', ({ event }) => event.dataVersion || undefined],
  ['delivery.id', ({ deliveryId }) => deliveryId],
  ['delivery.bareId', ({ deliveryId }) => withoutPrefix(deliveryId)],
  ['delivery.ulid', ({ deliveryId }) => ulidOf(withoutPrefix(deliveryId))],
]);

export const NUMERIC_BODY_VALUES: readonly string[] = ['{event.unixSeconds}', '{event.unixMillis}'];

/** Receivers drop a request whose id they know, so a batch's id must change whenever its members do. */
function requestId({ messages }: Request): string {
  if (messages.length === 1) return messages[0]!.deliveryId;
  return `batch_${batchHashOf(messages.map(({ deliveryId }) => deliveryId))}`;
}

export function batchHashOf(deliveryIds: string[]): string {
  return createHash('sha256').update(deliveryIds.join()).digest('hex').slice(0, 32);
}

/** In a batch's headers, an event's attribute has a value only if all the events agree on it. */
function agreed(read: Reader<Message>): Reader<Request> {
  return ({ messages }) => {
    const value = read(messages[0]!);
    for (let i = 1; i < messages.length; i++) if (read(messages[i]!) !== value) return undefined;
    return value;
  };
}

/** Manual retries, replays and a subscription's own schedule can all go past the dialect's last step. */
function retryStep({ attempt: { number }, retries }: Request): string | undefined {
  return number > 1 ? String(Math.min(number - 2, Math.max(0, retries - 1))) : undefined;
}

const NEEDS_ESCAPE = /[^ -~]|^ | $/;
const MAX_HEADER_TEXT = 4096;

/** Percent-encodes what a header cannot carry, and the outer spaces that a receiver would trim. */
function headerSafe(read: Reader<Request>): Reader<Request> {
  return (request) => {
    const text = read(request)?.slice(0, MAX_HEADER_TEXT);
    if (text === undefined || !NEEDS_ESCAPE.test(text)) return text;
    const escaped = text.toWellFormed().replace(/[^ -~]+|^ | $/g, encodeURIComponent);
    return escaped.slice(0, MAX_HEADER_TEXT).trimEnd();
  };
}

/** For headers and signed content alike, so a receiver can rebuild what was signed from the headers. */
export const HEADER_PLACEHOLDERS: Placeholders<Request> = new Map<string, Reader<Request>>([
  ...[...BODY_PLACEHOLDERS].map(([name, read]) => [name, headerSafe(agreed(read))] as const),
  ['delivery.id', requestId],
  ['delivery.bareId', (request) => withoutPrefix(requestId(request))],
  ['delivery.ulid', (request) => ulidOf(withoutPrefix(requestId(request)))],
  ['attempt.id', ({ attempt }) => attempt.id],
  ['attempt.retryId', ({ attempt }) => (attempt.number > 1 ? attempt.id : undefined)],
  ['attempt.number', ({ attempt }) => String(attempt.number)],
  ['attempt.index', ({ attempt }) => String(attempt.number - 1)],
  ['attempt.retryIndex', ({ attempt }) => (attempt.number > 1 ? String(attempt.number - 2) : undefined)],
  ['attempt.retryStep', retryStep],
  ['attempt.timestamp', ({ attempt }) => new Date(attempt.now).toISOString()],
  ['attempt.unixSeconds', ({ attempt }) => String(Math.floor(attempt.now / 1000))],
  ['attempt.unixMillis', ({ attempt }) => String(Math.floor(attempt.now))],
  ['subscription.id', ({ attempt }) => attempt.subscription.id],
  ['subscription.name', headerSafe(({ attempt }) => attempt.subscription.name || undefined)],
]);
