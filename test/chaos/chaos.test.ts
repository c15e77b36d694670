import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from '@jest/globals';
import { check, STORING_MS } from './checker.js';

describe('the checker', () => {
  const event = (id) => ({ id, tenant: 't', key: 'k', data: {} });
  const accepted = (event, at) => ({
    subscription: 's',
    event,
    delivery: `dlv_${event}`,
    at,
    acceptedAt: at,
  });
  const judge = (arrivals, more = {}) => {
    const subscriptions = [
      { name: 's', tenant: 't', must: () => true, may: () => true, hopeless: () => false },
    ];
    const run = {
      acknowledged: [event('e1'), event('e2')],
      subscriptions,
      arrivals,
      dead: [],
      unfinished: [],
      faults: [],
    };
    return Object.entries(check({ ...run, ...more }).violations).flatMap(([kind, found]) =>
      found.map(() => kind),
    );
  };
  const [e1, e2] = [accepted('e1', 10), accepted('e2', 20)];
  const refused = { ...e1, acceptedAt: undefined };
  const kill = (at, forgets = true) => ({ faults: [{ from: at, to: at, forgets }] });

  test.each([
    ['a clean run', [refused, e1, e2], {}, []],
    ['a loss', [e1], {}, ['lost']],
    [
      'a delivery given up without cause',
      [e1, { ...e2, acceptedAt: undefined }],
      { dead: [{ subscription: 's', event: 'e2' }] },
      ['lost'],
    ],
    ['a swap', [e2, e1], {}, ['outOfOrder']],
    ['an event that overtakes a retry', [refused, e2, e1], {}, ['outOfOrder']],
    ['a repeat with no fault', [e1, e1, e2], {}, ['unexcusedRepeats']],
    ['a repeat of what was in flight at a kill', [e1, e1, e2], kill(11), []],
    [
      'a repeat of what was done long before a kill',
      [e1, e1, e2],
      kill(11 + STORING_MS),
      ['unexcusedRepeats'],
    ],
    ['a repeat at a fault that excuses none', [e1, e1, e2], kill(11, false), ['unexcusedRepeats']],
    ['a retry under another id', [refused, { ...e1, delivery: 'other' }, e2], {}, ['unexpected']],
    ['an event that nobody published', [e1, e2, accepted('e3', 30)], {}, ['unexpected']],
    ['an unfinished delivery', [e1, e2], { unfinished: [{ status: 'sending' }] }, ['stuck']],
  ])('judges %s', (_, arrivals, more, expected) => {
    expect(judge(arrivals, more)).toEqual(expected);
  });
});

test('a short chaos run on one broker keeps every promise', async () => {
  const script = fileURLToPath(new URL('run.js', import.meta.url));
  const args = [script, '--brokers', '1', '--events', '3000', '--faults', '6', '--minutes', '6'];
  const { failure, output } = await new Promise((resolve) => {
    execFile(process.execPath, args, (failure, stdout, stderr) =>
      resolve({ failure, output: stdout + stderr }),
    );
  });
  if (failure) throw new Error(output);
  const summary = JSON.parse(/^\{"seed".*/m.exec(output)[0]);
  expect(summary).toMatchObject({
    faults: 6,
    lost: 0,
    outOfOrder: 0,
    stuck: 0,
    unexcusedRepeats: 0,
    unexpected: 0,
  });
  expect(summary.events).toBeGreaterThanOrEqual(3000);
  expect(summary.dead).toBeGreaterThan(0);
}, 420_000);
