import { isAscii, isUtf8 } from 'node:buffer';
import { brotliDecompressSync, gunzipSync, inflateRawSync, inflateSync, type ZlibOptions } from 'node:zlib';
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

/** The encoding that a text's first bytes prove: a byte order mark, or the zero bytes beside JSON's first character. */
export function markedCharset([a, b, c, d]: Buffer): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  if ((a === 0 && b === 0) || (c === 0 && d === 0 && (b === 0 || b === 0xfe))) return 'utf-32';
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  return undefined;
}

/** Turns one text into UTF-8, chunk by chunk, and drops its byte order mark. Call it with nothing at the end. */
export function transcoder(charset: string): (chunk?: Buffer) => Buffer {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(charset, { fatal: true });
  } catch {
    throw unreadable(`The charset ${JSON.stringify(charset.slice(0, 40))} is not read here. Send UTF-8.`);
  }
  const isUnicode = decoder.encoding.startsWith('utf-');
  let proven = isUnicode;
  return (chunk) => {
    if (chunk && !proven && !isAscii(chunk)) {
      // Many HTTP libraries add such a label by themselves. Believing it would turn "é" into "Ã©".
      if (isUtf8(chunk))
        throw unreadable(
          `The text is declared as ${charset}, but reads as UTF-8. Declare charset=utf-8, or none.`,
        );
      if (/ascii/i.test(charset))
        throw unreadable(`The text is declared as ${charset}, but holds other characters. Send UTF-8.`);
      proven = true;
    }
    try {
      // Without `stream`, Node 20.18 and later read windows-1252 as ISO-8859-1, and lose the euro sign.
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw unreadable(`The text is not valid ${charset}. Declare its real charset, or send UTF-8.`);
    }
  };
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
  if (!contentEncoding && !declared && (sent[0] === 0x7b || sent[0] === 0x5b) && sent[1] !== 0) return sent;

  const named = contentEncoding?.trim().toLowerCase().replace('identity', '');
  const coding = named || (isGzip(sent) ? 'gzip' : undefined);
  const bytes = coding ? expand(sent, coding, maxBytes) : sent;
  const charset = markedCharset(bytes) ?? declared;
  if (charset === undefined) return bytes;
  const transcode = transcoder(charset);
  const text = Buffer.concat([transcode(bytes), transcode()]);
  if (text.length <= maxBytes) return text;
  const message = `As UTF-8, the text is larger than the limit of ${maxBytes} bytes. Split it up.`;
  throw new Refusal('too_large', 'request_too_large', message);
}
