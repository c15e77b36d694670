import { PRESETS, type Dialect } from '#dialects';
import type { OutgoingRecord } from '#kafka';
import { parseJson, stringifyJson } from '#values';
import type { Entries, Kind } from './entries.js';

/** The present state of one thing; null says that it was deleted. */
export interface EntryRecord<K extends Kind = Kind> {
  /** Every full publication starts a higher generation, which replaces the ones before it whole. */
  generation: number;
  kind: K;
  id: string;
  /** Rises with each change, so a record that a frozen publisher wrote late is told from a new one. */
  version: number;
  state: Entries[K] | null;
}

/** Follows the last entry of a full publication. A generation without it is not believed. */
export interface CompleteRecord {
  generation: number;
  kind: 'complete';
}

export type DirectoryRecord = EntryRecord | CompleteRecord;

const FORMAT = 1;

export function encodeDirectoryRecord(topic: string, record: DirectoryRecord): OutgoingRecord {
  const key = record.kind === 'complete' ? record.kind : `${record.kind}/${record.id}`;
  return { topic, partition: 0, key, value: Buffer.from(stringifyJson({ v: FORMAT, ...record })) };
}

/** A record of no generation. To the publisher it has come late, which makes it write the directory anew. */
export function requestForNewCopy(topic: string): OutgoingRecord {
  return { ...encodeDirectoryRecord(topic, { kind: 'complete', generation: -1 }), key: 'request' };
}

/** Undefined for anything that is not a directory record in a format this version reads. */
export function decodeDirectoryRecord(value: Buffer | null): DirectoryRecord | undefined {
  try {
    const record = parseJson(value ?? '') as unknown as DirectoryRecord & { v: number };
    return record.v === FORMAT && typeof record.generation === 'number' ? record : undefined;
  } catch {
    return undefined;
  }
}

/** Reads a preset's name as stored records, logged attempts and exported files may have it: version 2 ended some with `-exact`. */
export function presetNamed(name: string): Dialect | undefined {
  return PRESETS.get(name) ?? PRESETS.get(name.replace(/-exact$/, ''));
}
