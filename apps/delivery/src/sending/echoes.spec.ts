import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { secretsInUrl } from '#directory';
import { Echoes } from './echoes.js';

const inHtml = (text) => text.replace(/[^\w ]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const inGoJson = (text) =>
  text.replace(/[^\w ]/g, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`);
const SPELLINGS = [
  (text) => text,
  (text) => text.toUpperCase(),
  (text) => JSON.stringify(text).replaceAll('/', '\\/'),
  (text) => new URLSearchParams({ key: text }).toString(),
  (text) => btoa(text),
  encodeURIComponent,
  inHtml,
  inGoJson,
];

test('a secret is masked in any usual spelling, and the text around it stays', () => {
  const middle = fc.string({ unit: fc.constantFrom(...'aZ09 +/=&<>"\'%;:-_.'), maxLength: 30 });
  fc.assert(
    fc.property(middle, fc.constantFrom(...SPELLINGS), (signs, spell) => {
      const secret = `qq7${signs}x9jj`;
      const masked = new Echoes([], { 'X-Key': secret }).mask(`before ${spell(secret)} after`);
      expect(masked).toMatch(/^before (key=|")?\*{8}["=]* after$/);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  [
    'the token of a scheme',
    { Authorization: 'Bearer abcdef123456' },
    'bad token abcdef123456!',
    'bad token ********!',
  ],
  [
    'a password in Basic',
    { Authorization: `Basic ${btoa('shop:hunter22')}` },
    'not hunter22',
    'not ********',
  ],
  [
    'a short value after its name',
    { 'X-Pin': '42' },
    '{"x-pin":"42","status":422}',
    '{"x-pin":"********","status":422}',
  ],
  ['the same, as CGI names it', { 'X-Pin': '42' }, 'HTTP_X_PIN=42', 'HTTP_X_PIN=********'],
  ['a start that was cut off', { 'X-Key': 'abcdef123456' }, 'it was abcdef12', 'it was ********'],
])('%s is masked', (_, headers, reply, expected) => {
  expect(new Echoes([], headers).mask(reply)).toBe(expected);
});

test("a URL's tokens are masked, and its words only within it", () => {
  const echoes = new Echoes(secretsInUrl('https://example.com/hooks/orders/T0KEN9?key=sesame&pin=42'));
  expect(echoes.mask('Cannot POST /hooks/orders/T0KEN9?key=sesame&pin=42')).toBe(
    'Cannot POST ********?********&********',
  );
  expect(echoes.mask('No orders for T0KEN9 or sesame')).toBe('No orders for ******** or ********');
});
