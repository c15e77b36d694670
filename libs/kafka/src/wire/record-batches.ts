import { decompress } from './codecs.js';
import type { FetchedPartition } from './protocol.js';
import { Reader } from './reader.js';

export interface IncomingRecord {
  offset: number;
  timestamp: number;
  key: Buffer | null;
  value: Buffer | null;
  headers: Record<string, Buffer | Buffer[]>;
  /** Why its batch could not be read. It then stands for the whole batch, whose stored bytes are its value. */
  unreadable?: string;
}

/** What is left of the bytes that one fetch may expand to. A batch is read whole while any is left. */
export interface Allowance {
  bytes: number;
}

const LENGTH_END = 12;
const MAGIC_AT = 16;
const HEADER_BYTES = 61;
const CODEC = 7;
const LOG_APPEND_TIME = 8;
const TRANSACTIONAL = 16;
const CONTROL = 32;
const EMPTY = Buffer.alloc(0);

interface BatchHeader {
  firstOffset: number;
  attributes: number;
  lastOffset: number;
  firstTimestamp: number;
  maxTimestamp: number;
  producerId: number;
  count: number;
}

function readHeader(batch: Buffer): BatchHeader {
  const reader = new Reader(batch);
  const firstOffset = reader.int64();
  return {
    firstOffset,
    attributes: reader.skip(13).int16(),
    lastOffset: firstOffset + reader.int32(),
    firstTimestamp: reader.int64(),
    maxTimestamp: reader.int64(),
    producerId: reader.int64(),
    count: reader.skip(6).int32(),
  };
}

function readRecord(reader: Reader, batch: BatchHeader): IncomingRecord {
  reader.varint(); // its length
  const created = batch.firstTimestamp + reader.skip(1).varint();
  const offset = batch.firstOffset + reader.varint();
  if (offset < batch.firstOffset || offset > batch.lastOffset) throw new Error('an offset lies outside it');
  const key = reader.varintBytes();
  const value = reader.varintBytes();
  const headers = new Map<string, Buffer | Buffer[]>();
  for (let count = reader.varint(); count > 0; count--) {
    const name = reader.varintBytes()?.toString() ?? '';
    const content = reader.varintBytes() ?? EMPTY;
    const earlier = headers.get(name);
    if (Array.isArray(earlier)) earlier.push(content);
    else headers.set(name, earlier ? [earlier, content] : content);
  }
  const timestamp = batch.attributes & LOG_APPEND_TIME ? batch.maxTimestamp : created;
  return { offset, timestamp, key, value, headers: Object.fromEntries(headers) };
}

function standIn(offset: number, timestamp: number, value: Buffer, reason: string): IncomingRecord {
  const unreadable = `The record batch cannot be read: ${reason}.`;
  return { offset, timestamp, key: null, value, headers: {}, unreadable };
}

function readRecords(header: BatchHeader, body: Buffer, allowance: Allowance): IncomingRecord[] {
  if (header.count === 0) return [];
  try {
    const expanded = decompress(header.attributes & CODEC, body);
    allowance.bytes -= expanded.length;
    const reader = new Reader(expanded);
    return reader.list(header.count, () => readRecord(reader, header));
  } catch (error) {
    // Finding that out may have taken long, so the rest waits for the next fetch.
    allowance.bytes = 0;
    return [standIn(header.lastOffset, header.maxTimestamp, body, (error as Error).message)];
  }
}

/**
 * The committed records from an offset on, and the offset to fetch next. That one moves past control
 * batches, aborted transactions and whatever compaction removed, so none of them stalls a reader.
 */
export function readBatches(
  { bytes, aborted }: Pick<FetchedPartition, 'bytes' | 'aborted'>,
  from: number,
  allowance: Allowance,
): { records: IncomingRecord[]; nextOffset: number } {
  const records: IncomingRecord[] = [];
  const upcomingAborts = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  let nextOffset = from;

  for (let at = 0; at + MAGIC_AT < bytes.length;) {
    if (allowance.bytes <= 0) break;
    const end = at + LENGTH_END + bytes.readUInt32BE(at + 8);
    if (end > bytes.length) break;
    const batch = bytes.subarray(at, end);
    at = end;

    if (batch[MAGIC_AT] !== 2 || batch.length < HEADER_BYTES) {
      const offset = Math.max(new Reader(batch).int64(), nextOffset);
      records.push(standIn(offset, 0, batch, 'it is not in the format of Kafka 0.11 and later'));
      nextOffset = offset + 1;
      continue;
    }

    const header = readHeader(batch);
    while ((upcomingAborts.at(-1)?.firstOffset ?? Infinity) <= header.lastOffset) {
      aborting.add(upcomingAborts.pop()!.producerId);
    }
    if (header.attributes & CONTROL) {
      aborting.delete(header.producerId);
    } else if (!(header.attributes & TRANSACTIONAL && aborting.has(header.producerId))) {
      for (const record of readRecords(header, batch.subarray(HEADER_BYTES), allowance)) {
        if (record.offset >= from) records.push(record);
      }
    }
    nextOffset = Math.max(nextOffset, header.lastOffset + 1);
  }
  return { records, nextOffset };
}
