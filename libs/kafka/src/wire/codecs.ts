import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import { Decompress } from 'fzstd';
import { decompressFrameSync } from 'lz4-napi';
import { Reader } from './reader.js';

const snappyjs = createRequire(import.meta.url)('snappyjs') as { uncompress(bytes: Buffer): Buffer };

const MIB = 1024 * 1024;
export const MAX_EXPANDED_BYTES = 64 * MIB;

const TOO_LARGE = `it expands to more than ${MAX_EXPANDED_BYTES / MIB} MiB`;

function checkSize(bytes: number): void {
  if (bytes > MAX_EXPANDED_BYTES) throw new RangeError(TOO_LARGE);
}

function gzip(bytes: Buffer): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_EXPANDED_BYTES });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE'
      ? new RangeError(TOO_LARGE)
      : error;
  }
}

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');

/** The Java client frames its blocks as the xerial library does. librdkafka writes one bare block. */
function snappy(bytes: Buffer): Buffer {
  const blocks: Buffer[] = [];
  if (bytes.subarray(0, 8).equals(XERIAL_MAGIC)) {
    const reader = new Reader(bytes).skip(16);
    for (let at = 16; at < bytes.length; at += 4 + blocks.at(-1)!.length) {
      blocks.push(reader.bytes(reader.int32()));
    }
  } else {
    blocks.push(bytes);
  }
  checkSize(blocks.reduce((sum, block) => sum + new Reader(block).unsignedVarint(), 0));
  return Buffer.concat(blocks.map((block) => snappyjs.uncompress(block)));
}

/** The decoder takes no limit, so the frame's block headers are read first for the most it can hold. */
function lz4(bytes: Buffer): Buffer {
  const flags = bytes.readUInt8(4);
  const blockLimit = 2 ** (8 + 2 * ((bytes.readUInt8(5) >> 4) & 7));
  let at = 7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0);
  let most = 0;
  for (let header; (header = bytes.readInt32LE(at)) !== 0;) {
    const size = header & 0x7fffffff;
    most += header < 0 ? size : Math.min(blockLimit, size * 255);
    at += 4 + size + (flags & 16 ? 4 : 0);
  }
  checkSize(most);
  return decompressFrameSync(bytes.subarray(0, at + 4 + (flags & 4 ? 4 : 0)));
}

/**
 * The decoder allocates whatever window a frame asks for and shifts all of it after each block, so the
 * headers are read first to bound both.
 */
function checkZstdFrames(bytes: Buffer): void {
  let shifted = 0;
  for (let at = 0; at < bytes.length;) {
    if (bytes.readUInt32LE(at) !== 0xfd2fb528) throw new Error('it is not a zstd frame');
    const flags = bytes.readUInt8(at + 4);
    const singleSegment = (flags >> 5) & 1;
    const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : singleSegment;
    const descriptor = bytes.readUInt8(at + 5);
    at += 6 - singleSegment + [0, 1, 2, 4][flags & 3]!;
    const window = singleSegment
      ? bytes.readUIntLE(at, Math.min(sizeBytes, 6))
      : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
    checkSize(window);
    at += sizeBytes;
    for (let last = 0; !last; shifted += window) {
      const header = bytes.readUIntLE(at, 3);
      last = header & 1;
      at += 3 + (((header >> 1) & 3) === 1 ? 1 : header >> 3);
    }
    at += flags & 4;
  }
  if (shifted > 256 * MAX_EXPANDED_BYTES) throw new RangeError('it has too many blocks for its window size');
}

function zstd(bytes: Buffer): Buffer {
  checkZstdFrames(bytes);
  const blocks: Uint8Array[] = [];
  let size = 0;
  new Decompress((block) => {
    checkSize((size += block.length));
    blocks.push(block);
  }).push(bytes, true);
  return Buffer.concat(blocks);
}

const CODECS = [(bytes: Buffer): Buffer => bytes, gzip, snappy, lz4, zstd];

/** Expands a batch's records, given the codec number in its attributes. Throws with a plain reason. */
export function decompress(codec: number, bytes: Buffer): Buffer {
  const expand = CODECS[codec];
  if (expand === undefined) throw new Error(`its compression (number ${codec}) is unknown`);
  return expand(bytes);
}
