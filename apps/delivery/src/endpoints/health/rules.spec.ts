import { expect, test } from '@jest/globals';
import { actionsFor, healthStatus } from './rules.js';

test('the status follows the failures in a row', () => {
  expect([0, 1, 5, 6].map((failures) => healthStatus(true, failures))).toEqual([
    'healthy',
    'degraded',
    'degraded',
    'unhealthy',
  ]);
  expect(healthStatus(false, 0)).toBe('disabled');
});

test.each([
  ['many failures in a short time', { failures: 500, failingSince: 1 }, []],
  ['few failures over a long time', { failures: 9, failingSince: 0 }, []],
  ['enough failures for long enough', { failures: 10, failingSince: 0 }, ['disable']],
  ['a disabling already asked for', { failures: 11, failingSince: 0, disableRequested: true }, []],
  ['the sixth failure', { failures: 6, failingSince: 1, announced: false }, ['failing']],
  ['a success after being unhealthy', { failures: 0, failingSince: null }, ['wake']],
  ['a success after an alert', { failures: 0, failingSince: null, mended: true }, ['recovered', 'wake']],
  [
    'failing again since',
    { failures: 6, failingSince: 1, announced: false, mended: true },
    ['recovered', 'failing'],
  ],
  ['the sixth failure after a disabling', { failures: 6, announced: false, disableRequested: true }, []],
])('%s', (_, streak, expected) => {
  const terms = { disableAfter: { failures: 10, durationMs: 1000 } };
  expect(
    actionsFor({ announced: true, disableRequested: false, ...streak }, terms, 1000).map(({ kind }) => kind),
  ).toEqual(expected);
});
