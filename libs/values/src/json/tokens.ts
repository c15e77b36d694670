import { JsonError } from './values.js';

// Each skip function takes the position of a token's first byte and gives the position after its last.

export const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
const ZERO = 0x30;
const END = -1;

export function byteAt(bytes: Uint8Array, at: number): number {
  return at < bytes.length ? bytes[at]! : END;
}

/** "line 2, column 7", counted in characters from 1. */
export function position(bytes: Uint8Array, at: number): string {
  let line = 1;
  let column = 1;
  for (let i = 0; i < at; i++) {
    if (bytes[i] === 0x0a) {
      line++;
      column = 1;
    } else if ((bytes[i]! & 0xc0) !== 0x80) column++;
  }
  return `line ${line}, column ${column}`;
}

export function unexpected(bytes: Uint8Array, at: number, expected: string): never {
  const byte = byteAt(bytes, at);
  let found = `"${String.fromCharCode(byte)}"`;
  if (byte === END) found = 'the end of the text';
  else if (byte === QUOTE) found = 'a double quote';
  else if (byte === 0) found = 'a zero byte, as in UTF-16 or UTF-32. Encode the JSON as UTF-8';
  else if (byte < 0x20 || byte >= 0x7f) {
    const end = byte < 0x80 ? at + 1 : skipMultibyte(bytes, at);
    const code = new TextDecoder('utf-8', { ignoreBOM: true })
      .decode(bytes.subarray(at, end))
      .codePointAt(0)!;
    found = code === 0xfeff ? 'a byte order mark' : `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
  }
  throw new JsonError(
    'syntax',
    `Invalid JSON at ${position(bytes, at)}: expected ${expected}, but found ${found}.`,
  );
}

export function skipSpace(bytes: Uint8Array, at: number): number {
  for (; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) break;
  }
  return at;
}

/** Well-formed UTF-8 has no overlong form, no surrogate and nothing past U+10FFFF (RFC 3629, section 4). */
function skipMultibyte(bytes: Uint8Array, at: number): number {
  const lead = bytes[at]!;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  const low = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const high = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  const second = byteAt(bytes, at + 1);
  let valid = lead >= 0xc2 && lead <= 0xf4 && second >= low && second <= high;
  for (let i = 2; i < length; i++) valid &&= (byteAt(bytes, at + i) & 0xc0) === 0x80;
  if (!valid) throw new JsonError('encoding', `Invalid UTF-8 at byte ${at + 1}. Encode the JSON as UTF-8.`);
  return at + length;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= 0x39;
}

const SHORT_ESCAPES = new Set([...'"\\/bfnrt'].map((letter) => letter.charCodeAt(0)));

function skipEscape(bytes: Uint8Array, at: number): number {
  const letter = byteAt(bytes, at + 1);
  if (SHORT_ESCAPES.has(letter)) return at + 2;
  if (letter !== 0x75) unexpected(bytes, at + 1, 'one of " \\ / b f n r t u after a backslash');
  for (let i = at + 2; i < at + 6; i++) {
    const byte = byteAt(bytes, i);
    const lower = byte | 0x20;
    if (!isDigit(byte) && (lower < 0x61 || lower > 0x66)) unexpected(bytes, i, 'four hex digits after \\u');
  }
  return at + 6;
}

export function skipString(bytes: Uint8Array, at: number): number {
  const length = bytes.length;
  for (at++; at < length;) {
    const byte = bytes[at]!;
    if (byte === QUOTE) return at + 1;
    if (byte === BACKSLASH) at = skipEscape(bytes, at);
    else if (byte >= 0x80) at = skipMultibyte(bytes, at);
    else if (byte >= 0x20) at++;
    else unexpected(bytes, at, 'an escape such as \\n in place of a control character');
  }
  return unexpected(bytes, at, 'a closing double quote');
}

function skipDigits(bytes: Uint8Array, at: number): number {
  if (!isDigit(byteAt(bytes, at))) unexpected(bytes, at, 'a digit');
  while (isDigit(byteAt(bytes, at))) at++;
  return at;
}

function skipNumber(bytes: Uint8Array, at: number): number {
  if (bytes[at] === MINUS) at++;
  at = byteAt(bytes, at) === ZERO ? at + 1 : skipDigits(bytes, at);
  if (byteAt(bytes, at) === 0x2e) at = skipDigits(bytes, at + 1);
  if ((byteAt(bytes, at) | 0x20) !== 0x65) return at;
  const sign = byteAt(bytes, at + 1);
  return skipDigits(bytes, sign === MINUS || sign === 0x2b ? at + 2 : at + 1);
}

function skipWord(bytes: Uint8Array, at: number, word: string): number {
  for (let i = 1; i < word.length; i++) {
    if (byteAt(bytes, at + i) !== word.charCodeAt(i)) unexpected(bytes, at + i, `the word ${word}`);
  }
  return at + word.length;
}

export function skipScalar(bytes: Uint8Array, at: number): number {
  const byte = byteAt(bytes, at);
  if (byte === QUOTE) return skipString(bytes, at);
  if (byte === MINUS || isDigit(byte)) return skipNumber(bytes, at);
  if (byte === 0x74) return skipWord(bytes, at, 'true');
  if (byte === 0x66) return skipWord(bytes, at, 'false');
  if (byte === 0x6e) return skipWord(bytes, at, 'null');
  return unexpected(bytes, at, 'a value');
}
