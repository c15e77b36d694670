import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { DAY } from '#values';
import { parseRetryAfter } from './retry-after.js';

const now = Date.UTC(2026, 0, 5, 10, 0, 0);

test.each([
  ['5', 5000],
  [' 0 ', 0],
  ['1.5', 1500],
  ['999999999', DAY],
  ['9'.repeat(400), DAY],
  ['Mon, 05 Jan 2026 10:01:00 GMT', 60_000],
  ['Monday, 05-Jan-26 10:01:00 GMT', 60_000],
  ['Mon Jan  5 10:01:00 2026', 60_000],
  ['Fri, 01 Jan 2100 00:00:00 GMT', DAY],
  ['Mon, 05 Jan 2026 09:59:59 GMT', 0],
  [['5', 'soon', '9'], 9000],
])('%j asks for a wait of %d ms', (value, wait) => expect(parseRetryAfter(value, now)).toBe(now + wait));

test.each([undefined, '', '-1', '1e3', '0x10', '5s', 'in 2030'])('%j is ignored', (value) =>
  expect(parseRetryAfter(value, now)).toBeUndefined(),
);

test('any date is kept to the second, between now and a day ahead', () => {
  const property = fc.property(fc.integer({ min: 0, max: 200_000 }), (seconds) => {
    const date = new Date(now + seconds * 1000).toUTCString();
    expect(parseRetryAfter(date, now)).toBe(now + Math.min(seconds * 1000, DAY));
  });
  fc.assert(property, { seed: 1 });
});
