import { errorInWords, valueInWords } from './fields.js';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { retriesInWords, retryPlan, PRESETS } from '#dialects';

import { indentedJson } from '#values';
import { dataTextOf } from './json-text.js';

const seeded = { seed: 7, numRuns: 200 };

test('JSON is laid out as JSON.stringify would', () => {
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 5 }), (value) => {
      expect(indentedJson(JSON.stringify(value, null, '\t'))).toBe(JSON.stringify(value, null, 2));
    }),
    seeded,
  );
});

test('laying out keeps digits, escapes and the order of keys', () => {
  expect(indentedJson('{"b":1.10,"10":9007199254740993, "t":"\\u00e9, [\\""}')).toBe(
    '{\n  "b": 1.10,\n  "10": 9007199254740993,\n  "t": "\\u00e9, [\\""\n}',
  );
});

test("an event's data is found whatever its attributes hold", () => {
  const attributes = JSON.stringify({ id: ',"data":1', key: 'x,' }).slice(0, -1);
  expect(dataTextOf(`${attributes},"data":{"a":1.0,"data":2}}`)).toBe('{"a":1.0,"data":2}');
});

test.each([
  [
    'standard',
    {},
    'Up to 6 attempts over 1 day 2 hours: one at once, then after waits of 1 minute, 5 minutes, 30 minutes, 2 hours and 1 day.',
  ],
  ['standard', { maxAttempts: 1 }, 'One attempt, with no retry.'],
  [
    'standard',
    { schedule: ['1s', '10s'], maxAttempts: 9, maxAge: '35s' },
    'Up to 5 attempts over 31 seconds: one at once, then after waits of 1 second and 10 seconds (3 times).',
  ],
  [
    'ibakepro',
    { maxAttempts: 3 },
    'Up to 3 attempts over 30 minutes: one at once, then after waits of 5 minutes and 25 minutes.',
  ],
])('the retries of %s with %j, in words', (dialect, own, words) => {
  expect(retriesInWords(retryPlan(own, PRESETS.get(dialect).retry))).toBe(words);
});

test.each([
  ['eventTypes[1]', 'Is unknown.', 'eventTypes', 'Number 2: Is unknown.'],
  ['alertEmails', 'Item 0: Is no address.', 'alertEmails', 'Number 1: Is no address.'],
  ['retry.maxAttempts', 'Is too many.', undefined, 'Retries, Most attempts: Is too many.'],
  ['filter.customer.firstName', 'Is empty.', 'filter', 'customer.firstName: Is empty.'],
])("a refusal of %s is in the form's words", (field, message, path, words) => {
  expect(errorInWords({ field, message }, path)).toBe(words);
});

test('a changed value is in words', () => {
  expect(valueInWords({ schedule: ['1s', '2s'], maxAttempts: 3, maxAge: null })).toBe(
    'Waits between attempts: 1s, 2s; Most attempts: 3',
  );
});
