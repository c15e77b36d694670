import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { EventCutter } from '#events';
import { plainText } from './event-file.js';

function chunksOf(bytes: Buffer, size: number) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
    bytes.subarray(n * size, (n + 1) * size),
  );
}

function cut(text: string, size = 1000, maxBytes = 1e6) {
  const cutter = new EventCutter(maxBytes);
  const entries = [
    ...chunksOf(Buffer.from(text), size).flatMap((chunk) => [...cutter.cut(chunk)]),
    ...cutter.end(),
  ];
  return entries.map(({ bytes, line }) => [line, bytes.toString()] as const);
}

test('any events come out whole, from any layout and wherever the chunks end', () => {
  const law = fc.property(
    fc.array(fc.record({ data: fc.jsonValue() })),
    fc.integer({ min: 1, max: 50 }),
    (events, size) => {
      const each = (indent?: number) => events.map((event) => JSON.stringify(event, null, indent));
      for (const text of [
        each().join('\r\n\r\n'),
        `\ufeff${each(2).join('\n')}`,
        `[${each()}]`,
        JSON.stringify(events, null, 2),
      ])
        expect(cut(text, size).map(([, json]) => JSON.stringify(JSON.parse(json)))).toEqual(each());
    },
  );
  fc.assert(law, { seed: 1 });
});

test('in JSON Lines, a fault stays in its line', () => {
  expect(cut('{}\n\n{"a":{\n{"b\noops\n{}')).toEqual([
    [1, '{}'],
    [3, '{"a":{'],
    [4, '{"b'],
    [5, 'oops'],
    [6, '{}'],
  ]);
});

test('an array that is cut short, and an event without end, are faults', () => {
  expect(() => cut('[{},\n{},')).toThrow('Line 2: The array has no closing');
  expect(() => cut(`\n{"a":"${'x'.repeat(100)}`, 10, 50)).toThrow(
    'Line 2: The event is larger than the limit of 50',
  );
});

test('an encoding is recognised and read across chunks', async () => {
  const text = '{"t":"é😀"}';
  const read = async (bytes: Buffer, charset?: string) =>
    (await buffer(plainText(Readable.from(chunksOf(bytes, 1)), charset))).toString();
  expect(await read(gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le').swap16()))).toBe(text);
  expect(await read(Buffer.from('{"t":"\x80"}', 'latin1'), 'windows-1252')).toBe('{"t":"€"}');
});
