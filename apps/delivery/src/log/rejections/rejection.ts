import type { IncomingRecord } from '#kafka';
import { Statements } from '#postgres';
import { TIMESTAMP_HEADER } from '#sources';
import { derivedId, firstIdAt, splitJson } from '#values';
import { timeOfRef } from '../../delivery-ids.js';
import { coveredAmong, NOBODY } from '../../intake/erased.js';

export interface Rejection {
  id: string;
  at: Date;
  code: string;
  reason: string;
  tenant: string | null;
  type: string | null;
  key: string | null;
  event_id: string | null;
  origin: string | null;
  size: number;
  value: Buffer;
}

/** The whole record stays on the topic. This much shows what was wrong with it. */
const KEPT_BYTES = 16 * 1024;
const LONGEST_NAME = 255;
export const LONGEST_REASON = 2000;
const LARGEST_SIZE = 2 ** 31 - 1;

/** Text that PostgreSQL takes and can index, whatever it was made from. */
export function storable(given: unknown, maxLength = LONGEST_NAME): string | null {
  const text = Buffer.isBuffer(given)
    ? given.toString('utf8', 0, 4 * maxLength)
    : Number.isSafeInteger(given)
      ? String(given)
      : given;
  if (typeof text !== 'string' || text === '') return null;
  return text.slice(0, maxLength).toWellFormed().replaceAll('\0', '\uFFFD');
}

const ATTRIBUTES = ['tenant', 'type', 'key', 'id', 'deadAt', 'event'];
/** Past any setting. */
const DEEPEST = 2000;

/**
 * Of an event or a dead letter, whose `event` stays as bytes. Nothing else is built, since a megabyte of `{}` takes long.
 * For a value that is not JSON, or was cut short, the first member with each name is the best guess.
 */
export function attributesOf(value: Buffer): Record<string, unknown> {
  try {
    const parts = splitJson(value, DEEPEST, 0, (name) => ATTRIBUTES.includes(name));
    const read = (json: Buffer): unknown =>
      /[[{]/.test(json.toString('latin1', 0, 1)) ? undefined : JSON.parse(json.toString());
    const members = parts.kind === 'object' ? [...parts.members] : [];
    return Object.fromEntries(members.map(([name, json]) => [name, name === 'event' ? json : read(json)]));
  } catch {
    const text = value.toString();
    const guess = (name: string): unknown =>
      new RegExp(`"${name}"\\s*:\\s*"([^"\\\\]{1,255})"`).exec(text)?.[1];
    return { tenant: guess('tenant'), type: guess('type'), key: guess('key'), id: guess('id') };
  }
}

/** Ends a rejection's id. Offsets repeat when a topic is recreated, so the content counts too. */
export function placeOf({ offset, value }: IncomingRecord): string {
  return offset.toString(32).padStart(8, '0') + derivedId('r', value ?? '').slice(-6);
}

/** Where on the rejected topic the whole record was written first. */
export function offsetIn(id: string): number {
  return parseInt(id.slice(`rej_${firstIdAt(0)}`.length, -6), 32);
}

/** Marks a record that an erasure has had written again. It holds its rejection's id, or a dead letter's first offset. */
export const COPY_HEADER = 'hookyard-copy-of';

export function copiedFrom({ headers }: IncomingRecord): string | undefined {
  return /^(rej_[0-9a-v]{24,30}|\d+)$/.exec(headers[COPY_HEADER]?.toString() ?? '')?.[0];
}

/** The places of the rejections that an erasure covers, or that were deleted. */
export async function erasedAmong(
  database: Statements,
  rows: Rejection[],
  records: IncomingRecord[],
): Promise<Set<number>> {
  const named = rows.map(({ tenant, event_id: id, key, origin, at }, place) => {
    const given = Number(records[place]!.headers[TIMESTAMP_HEADER]?.toString());
    return { tenant, id, key, origin, publishedAt: Math.min(given > 0 ? given : Infinity, at.getTime()) };
  });
  const deleted = rows.map(({ id }) => ({ tenant: NOBODY, id, publishedAt: 0 }));
  return new Set(
    [...(await coveredAmong(database, [...named, ...deleted]))].map((place) => place % rows.length),
  );
}

/** Any producer can write to the topic, so this takes every record and never throws. */
export function readRejection(record: IncomingRecord, now: number): Rejection {
  const { timestamp } = record;
  const header = (name: string): Buffer | undefined => [record.headers[`hookyard-${name}`]].flat().at(-1);
  const value = record.value ?? Buffer.alloc(0);
  const attributes = attributesOf(value);
  const original = copiedFrom(record);
  const time = original
    ? timeOfRef(original.slice('rej_'.length))
    : timestamp > 0 && timestamp < now
      ? timestamp
      : now;
  const claimedSize = Math.floor(Number(header('truncated-from')?.toString())) || 0;
  return {
    id: original ?? `rej_${firstIdAt(time)}${placeOf(record)}`,
    at: new Date(time),
    code: storable(header('code')) ?? 'unknown',
    reason:
      storable(header('reason'), LONGEST_REASON) ??
      storable(record.unreadable, LONGEST_REASON) ??
      'The record came with no reason: it was not Hookyard that put it on the rejected topic.',
    tenant: storable(header('tenant')) ?? storable(attributes.tenant),
    type: storable(header('type')) ?? storable(attributes.type),
    key: storable(header('event-key')) ?? storable(attributes.key) ?? storable(record.key),
    event_id: storable(header('event-id')) ?? storable(attributes.id),
    origin: storable(header('origin')),
    size: Math.min(Math.max(claimedSize, value.length), LARGEST_SIZE),
    value: value.subarray(0, KEPT_BYTES),
  };
}
