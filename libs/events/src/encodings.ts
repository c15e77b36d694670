import { brotliDecompressSync, gunzipSync, inflateRawSync, inflateSync, type ZlibOptions } from 'node:zlib';
import { getBOMEncoding, normalizeEncoding, TextDecoder } from '@exodus/bytes/encoding.js';
import { parse as parseContentType } from 'content-type';
import { Refusal } from '#values';

const gunzip = (bytes: Buffer, options: ZlibOptions): Buffer => gunzipSync(bytes, options);

const EXPANDERS = new Map<string, typeof gunzip>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  // Some clients leave out the zlib header, which ends its first byte in 8.
  ['deflate', (bytes, options) => ((bytes[0]! & 0x0f) === 8 ? inflateSync : inflateRawSync)(bytes, options)],
  ['br', brotliDecompressSync],
]);

const NAMES_A_CHARSET = /charset=(?!"?utf-?8"?\s*(;|$))/i;

function unreadable(message: string): Refusal {
  return new Refusal('invalid', 'invalid_encoding', message);
}

export function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

function expand(bytes: Buffer, coding: string, maxBytes: number): Buffer {
  const expander = EXPANDERS.get(coding);
  if (!expander)
    throw unreadable(
      `The content encoding ${JSON.stringify(coding.slice(0, 40))} is not read here. Use gzip, deflate or br.`,
    );
  try {
    return expander(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') {
      const message = `The ${coding} data expands past the limit of ${maxBytes} bytes. Split it up.`;
      throw new Refusal('too_large', 'request_too_large', message);
    }
    throw unreadable(
      `The ${coding} data is cut short, damaged or not ${coding} at all. Send it whole; with curl, use --data-binary.`,
    );
  }
}

/** Turns one text into UTF-8, chunk by chunk, as the Encoding standard says: a byte order mark in `start` overrides the charset. */
export function transcoder(start: Buffer, charset = 'utf-8'): (chunk: Buffer, isLast: boolean) => Buffer {
  const encoding = getBOMEncoding(start) ?? normalizeEncoding(charset);
  if (!encoding || encoding === 'replacement')
    throw unreadable(`The charset ${JSON.stringify(charset.slice(0, 40))} is not read here. Send UTF-8.`);
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (chunk, isLast) => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: !isLast }));
    } catch {
      throw unreadable(`The text is not valid ${encoding}. Declare its real charset, or send UTF-8.`);
    }
  };
}

/** Such text is not decoded, so that a bad byte is found later, with its line. */
export function isPlainUtf8(start: Buffer, charset = 'utf-8'): boolean {
  return !getBOMEncoding(start) && normalizeEncoding(charset) === 'utf-8';
}

function declaredCharset(contentType: string | undefined): string | undefined {
  return contentType !== undefined && NAMES_A_CHARSET.test(contentType)
    ? parseContentType(contentType).parameters.charset || undefined
    : undefined;
}

/** JSON as it was sent, as uncompressed UTF-8 with no byte order mark. What is that already is not copied or scanned. */
export function plainUtf8(
  sent: Buffer,
  contentType: string | undefined,
  contentEncoding: string | undefined,
  maxBytes: number,
): Buffer {
  const declared = declaredCharset(contentType);
  if (!contentEncoding && !declared && (sent[0] === 0x7b || sent[0] === 0x5b)) return sent;

  const named = contentEncoding?.trim().toLowerCase().replace('identity', '');
  const coding = named || (isGzip(sent) ? 'gzip' : undefined);
  const bytes = coding ? expand(sent, coding, maxBytes) : sent;
  if (isPlainUtf8(bytes, declared)) return bytes;
  const text = transcoder(bytes, declared)(bytes, true);
  if (text.length <= maxBytes) return text;
  const message = `As UTF-8, the text is larger than the limit of ${maxBytes} bytes. Split it up.`;
  throw new Refusal('too_large', 'request_too_large', message);
}
