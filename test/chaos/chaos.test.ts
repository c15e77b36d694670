import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { useFolder } from '../operations/tools.js';
import { check, STORING_MS } from './checker.js';
import { Instance } from './instance.js';
import { misbilled, seenOn } from './usage.js';

describe('the checker', () => {
  const event = (name) => ({ id: name, type: 'a', tenant: 't', key: 'k', data: { name, amount: 100 } });
  const accepted = (name, at) => ({
    subscription: 's',
    event: event(name),
    delivery: `dlv_${name}`,
    request: at,
    sender: 'delivery-1',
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
  const refuse = (arrival) => ({ ...arrival, acceptedAt: undefined });
  const refused = refuse({ ...e1, request: 1 });
  const batch = (request, ...arrivals) => arrivals.map((arrival) => ({ ...arrival, request }));
  const changed = (fields) => ({ ...e1, event: { ...e1.event, ...fields } });
  const published = (fields) => ({
    acknowledged: ['e1', 'e2'].map((name) => ({ ...event(name), ...fields })),
  });
  const copy = { ...changed({ id: 'another' }), delivery: 'dlv_another' };
  const cancelling = { cancelled: [{ subscription: 's', name: 'e1' }] };
  const recovering = {
    subscriptions: [
      { name: 's', tenant: 't', must: () => true, may: () => true, hopeless: () => false, recovers: true },
    ],
  };
  const coalescing = {
    subscriptions: [{ ...recovering.subscriptions[0], recovers: false, coalesces: true }],
  };
  const restored = { ...coalescing, faults: [{ from: 15, to: 25, isRestore: true }] };
  const marked = { ...e1, isMarked: true };
  const kill = (at, forgetful = 'delivery-1') => ({ faults: [{ from: at, to: at, forgetful }] });

  test.each([
    ['a clean run', [refused, e1, e2], {}, []],
    ['a loss', [e1], {}, ['lost']],
    [
      'a delivery given up without cause',
      [e1, refuse(e2)],
      { dead: [{ subscription: 's', event: 'e2' }] },
      ['lost'],
    ],
    ['changed data', [changed({ data: { name: 'e1', amount: 900 } }), e2], {}, ['altered']],
    ['a changed type', [changed({ type: 'b' }), e2], {}, ['altered']],
    ['a changed id', [changed({ id: 'other' }), e2], {}, ['altered']],
    ['a cancelling', [refused, e2], cancelling, []],
    ['a cancelled one that comes again', [refused, e2, e1], cancelling, ['outOfOrder']],
    [
      'one that a restore brings back',
      [refused, e2, e1],
      { ...cancelling, faults: [{ from: 15, to: 25, isRestore: true }] },
      ['outOfOrder'],
    ],
    ['a swap', [e2, e1], {}, ['outOfOrder']],
    ['a superseded one amid the repeats of a restore', [e2, e1, e2], restored, []],
    ['a superseded one that a restore leaves last', [e2, e1], restored, ['outOfOrder']],
    ['a superseded one with no restore', [e2, e1, e2], coalescing, ['outOfOrder', 'unexcusedRepeats']],
    ['a recovery that is marked', [refused, e2, marked], recovering, []],
    ['a recovery that is not', [refused, e2, e1], recovering, ['outOfOrder']],
    ['a mark without cause', [refused, marked, e2], recovering, ['outOfOrder']],
    ['a recovery that never comes', [refused, e2], recovering, ['lost']],
    ['a swap of events without a key', [e2, e1], published({ key: undefined }), []],
    ['an event that overtakes a retry', [refused, e2, e1], {}, ['outOfOrder']],
    [
      'a batch that is refused and sent again',
      [...batch(1, e1, e2).map(refuse), ...batch(2, e1, e2)],
      {},
      [],
    ],
    ['a swap within a batch', batch(1, e2, e1), {}, ['outOfOrder']],
    [
      'a refused batch whose end is sent first',
      [...batch(1, e1, e2).map(refuse), e2, e1],
      {},
      ['outOfOrder'],
    ],
    ['a repeat with no fault', [e1, e1, e2], {}, ['unexcusedRepeats']],
    ['a repeat of what was in flight at a kill', [e1, e1, e2], kill(11), []],
    [
      'a repeat of what was done long before a kill',
      [e1, e1, e2],
      kill(11 + STORING_MS),
      ['unexcusedRepeats'],
    ],
    ['a repeat at the kill of another process', [e1, e1, e2], kill(11, 'delivery-2'), ['unexcusedRepeats']],
    [
      'a repeat at a fault that excuses none',
      [e1, e1, e2],
      { faults: [{ from: 11, to: 11 }] },
      ['unexcusedRepeats'],
    ],
    ['a retry under another id', [refused, { ...e1, delivery: 'other' }, e2], {}, ['unexpected']],
    [
      'an event without an id that was stored twice',
      [e1, copy, e2],
      published({ id: undefined, copies: 2 }),
      [],
    ],
    [
      'one that was stored once, and comes as two',
      [e1, copy, e2],
      published({ id: undefined, copies: 1 }),
      ['unexpected'],
    ],
    ['an event that nobody published', [e1, e2, accepted('e3', 30)], {}, ['unexpected']],
    ['an unfinished delivery', [e1, e2], { unfinished: [{ status: 'sending' }] }, ['stuck']],
  ])('judges %s', (_, arrivals, more, expected) => {
    expect(judge(arrivals, more)).toEqual(expected);
  });
});

describe('an instance', () => {
  const folder = useFolder();
  const started = (name, program) => {
    const instance = new Instance([], `${name}-1`, {}, folder.path, folder.write(`${name}.cjs`, program));
    instance.start();
    return instance;
  };

  test('reports an exit that nobody asked for, even a clean one', async () => {
    const instance = started('quitter', '');
    await instance.exited;
    await instance.stop('SIGKILL');
    expect(instance.exits).toEqual([expect.stringContaining('quitter-1 ended with 0')]);
  });

  test.each([
    ['SIGTERM', [expect.stringContaining('ended with 3')]],
    ['SIGKILL', []],
  ])('reports a stop by %s only if that fails', async (signal, exits) => {
    const instance = started(
      signal,
      `process.on('SIGTERM', () => process.exit(3)); console.log('up'); setTimeout(() => {}, 60_000)`,
    );
    await eventually(() => expect(readFileSync(instance.log, 'utf8')).toContain('up'));
    await instance.stop(signal);
    expect(instance.exits).toEqual(exits);
  });
});

test('a short chaos run on one broker keeps every promise', async () => {
  const script = fileURLToPath(new URL('run.js', import.meta.url));
  const args = [script, '--brokers', '1', '--events', '3000', '--faults', '8', '--minutes', '6'];
  const { failure, output } = await new Promise((resolve) => {
    execFile(process.execPath, args, (failure, stdout, stderr) =>
      resolve({ failure, output: stdout + stderr }),
    );
  });
  if (failure) throw new Error(output);
  const summary = JSON.parse(/^\{"seed".*/m.exec(output)[0]);
  expect(summary).toMatchObject({
    faults: 8,
    lost: 0,
    altered: 0,
    exits: 0,
    outOfOrder: 0,
    stuck: 0,
    unexcusedRepeats: 0,
    unexpected: 0,
  });
  expect(summary.events).toBeGreaterThanOrEqual(3000);
  expect(summary.arrivals).toBeGreaterThan(summary.requests);
  expect(Math.min(summary.dead, summary.consumerCrashes)).toBeGreaterThan(0);
}, 420_000);

test.each([
  [{}, []],
  [{ events: 2 }, ['north has 2 events, and its receivers saw 1 to 1']],
  [{ deliveries: 0 }, ['north has 0 deliveries, and its receivers saw 1 to 1']],
  [{ attempts: 3 }, ['north has 3 attempts, and its receivers saw 2 to 2']],
])('the check of usage finds %j', (wrong, found) => {
  const arrival = { subscription: 'north/all', event: { id: 'e1', tenant: 'north', data: { name: 'e1' } } };
  const usage = [{ tenant: 'north', events: 1, deliveries: 1, attempts: 2, ...wrong }];
  expect(misbilled({ usage, seen: seenOn([arrival, arrival], []), cancelled: [], faults: [] })).toEqual(
    found,
  );
});
