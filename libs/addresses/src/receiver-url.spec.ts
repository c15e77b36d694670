import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parseReceiverUrl } from './receiver-url.js';

const stored = (text) => parseReceiverUrl(text, 2048).spelling;

test.each([
  'https://example.com',
  'https://Example.COM:443/Hook?a=%2f&b',
  'https://my_app.test./',
  'https://[2606:4700::1111]:8443/x',
])('%s is stored as it was written', (text) => expect(stored(text)).toBe(text));

test.each([
  ['  https://example.com/a\r\n', 'https://example.com/a'],
  ['https://bücher.test/é b', 'https://xn--bcher-kva.test/%C3%A9%20b'],
  ['https://0x8.010.2056/', 'https://8.8.8.8/'],
  ['https:example.com', 'https://example.com/'],
  ['https://a.test\\@b.test/', 'https://a.test/@b.test/'],
  ['https://@a.test/', 'https://a.test/'],
])('%j is stored as %s', (text, spelling) => expect(stored(text)).toBe(spelling));

test.each([
  ['', /not a URL/],
  ['example.com/hook', /not a URL/],
  ['https://example.com:99999/', /not a URL/],
  ['https://example.com:0/', /port/],
  ['ftp://example.com/', /must start with https/],
  ['https://me:pw@example.com/', /user name or password/],
  ['https://exam\nple.com/', /control character/],
  ['https://example.com/\0', /control character/],
  ['https://example.com/\ud83d', /control character/],
  ['https://[fe80::1%25eth0]/', /zone id/],
  ['https://a..test/', /not a valid name/],
  ['https://{tenant}.test/', /not a valid name/],
  [`https://${'a'.repeat(64)}.test/`, /not a valid name/],
])('%j is refused', (text, message) => expect(() => stored(text)).toThrow(message));

test('the limit holds for the URL as it is stored', () => {
  expect(parseReceiverUrl('https://a.test/abc ', 18).spelling).toHaveLength(18);
  expect(() => parseReceiverUrl('https://a.test/abcd', 18)).toThrow(/limit of 18/);
  expect(() => parseReceiverUrl('https://a.test/é', 18)).toThrow(/percent-encoded/);
});

test('what is stored means what was checked, and passes again unchanged', () => {
  const property = fc.property(fc.webUrl({ withQueryParameters: true }), fc.string(), (base, tail) => {
    const { url, spelling } = parseReceiverUrl(`${base}/${tail}`, 2048);
    expect(new URL(spelling).href).toBe(url.href);
    expect(stored(spelling)).toBe(spelling);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
