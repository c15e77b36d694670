import { isAscii, isUtf8 } from 'node:buffer';
import type { Transform } from 'node:stream';
import { constants, createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { getBOMEncoding, normalizeEncoding, TextDecoder } from '@exodus/bytes/encoding.js';
import type { Reply } from './reply.js';

/** A few bytes of Brotli can fill a window of 16 MiB before they give any text. */
const BROTLI_AT_ONCE = 2;
const CHARSET = /charset\s*=\s*["']?([\w.:-]{1,40})/i;
let brotliOpen = 0;

/** The first `most` bytes that the stream gives, or all that it gives before a fault. */
function inflated(stream: Transform, bytes: Buffer, most: number): Promise<Buffer> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    stream.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      if ((size += chunk.length) >= most) stream.destroy();
    });
    stream.on('error', () => stream.destroy());
    stream.on('close', () => resolve(Buffer.concat(chunks, Math.min(size, most))));
    stream.end(bytes);
  });
}

/** Undefined if it cannot be read. */
async function decompressed(bytes: Buffer, coding: string, most: number): Promise<Buffer | undefined> {
  const cutShort = { finishFlush: constants.Z_SYNC_FLUSH };
  let plain = await inflated(createUnzip(cutShort), bytes, most);
  if (plain.length === 0 && coding.includes('deflate'))
    plain = await inflated(createInflateRaw(cutShort), bytes, most);
  if (plain.length === 0 && coding === 'br' && brotliOpen < BROTLI_AT_ONCE) {
    brotliOpen++;
    const stream = createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH });
    plain = await inflated(stream, bytes, most);
    brotliOpen--;
  }
  if (plain.length > 0) return plain;
  return isUtf8(bytes) ? bytes : undefined;
}

function inUtf8(bytes: Buffer, { headers, limits: { replyKeptBytes } }: Reply): Buffer {
  const declared = normalizeEncoding(CHARSET.exec(String(headers['content-type']))?.[1] ?? '');
  const encoding = getBOMEncoding(bytes) ?? (declared && declared !== 'replacement' ? declared : 'utf-8');
  if (encoding === 'utf-8' && isAscii(bytes)) return bytes.subarray(0, replyKeptBytes);
  // As a stream, so that a character which the cap has cut in two is left out.
  const text = new TextDecoder(encoding).decode(bytes, { stream: true });
  const kept = Buffer.allocUnsafe(Math.min(replyKeptBytes, Buffer.byteLength(text)));
  return kept.subarray(0, kept.write(text));
}

/** The start of the body in UTF-8, within the cap. Gives a promise only for a compressed one. */
export function bodyOf(reply: Reply): Buffer | Promise<Buffer> {
  const { bytes, headers, limits } = reply;
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const coding = String(headers['content-encoding'] ?? (isGzip ? 'gzip' : 'identity')).toLowerCase();
  if (coding === 'identity') return inUtf8(bytes, reply);
  return decompressed(bytes, coding, 2 * limits.replyKeptBytes + 2).then((plain) =>
    inUtf8(plain ?? Buffer.from(`(A body in ${coding.slice(0, 40)}, which could not be read.)`), reply),
  );
}
