import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { plainUtf8 } from './encodings.js';

const read = (bytes: Buffer, charset?: string, coding?: string) =>
  plainUtf8(bytes, charset && `application/json; charset=${charset}`, coding, 10_000);

test('clean JSON is passed on as the same bytes', () => {
  const clean = Buffer.from('{"t":"é"}');
  expect(read(clean)).toBe(clean);
  expect(read(clean, 'UTF-8')).toBe(clean);
});

test('any text survives every encoding that marks itself', () => {
  const law = fc.property(fc.string({ unit: 'binary' }), fc.boolean(), (text, zip) => {
    const json = JSON.stringify([text]);
    const marked = `\ufeff${json}`;
    const utf16 = () => Buffer.from(marked, 'utf16le');
    for (const bytes of [Buffer.from(marked), utf16(), utf16().swap16()])
      expect(read(zip ? gzipSync(bytes) : bytes).toString()).toBe(json);
  });
  fc.assert(law, { seed: 1 });
});

test.each([
  ['windows-1252', '2280e922', '"€é"'],
  ['"ISO-8859-1"', '22e922', '"é"'],
  ['Shift_JIS', '228abf22', '"漢"'],
  ['iso-8859-1', 'efbbbf22c3a922', '"é"'],
])('charset=%s reads %s as %s', (charset, hex, text) => {
  expect(read(Buffer.from(hex, 'hex'), charset).toString()).toBe(text);
});

test.each([
  ['7b7d', 'klingon', undefined, 'The charset "klingon" is not read here'],
  ['fffe7b007d', undefined, undefined, 'not valid utf-16le'],
  ['7b7d', undefined, 'gzip', 'not gzip at all'],
  ['7b7d', undefined, 'zstd', 'Use gzip, deflate or br'],
])('%s with charset %s and coding %s is refused: %s', (hex, charset, coding, cause) => {
  expect(() => read(Buffer.from(hex, 'hex'), charset, coding)).toThrow(cause);
});
