import { expect, test } from '@jest/globals';
import { awaiting, oneStep } from '#values';
import { Accounts } from './accounts.js';
import { Shares } from './index.js';

/** Its clock moves only as work says so. */
function setUp() {
  let now = 1000;
  const warnings = [];
  const stopwatch = { now: () => now, start: () => now, costOf: (ms) => ms };
  const shares = new Shares({ warn: (fields) => warnings.push(fields) }, stopwatch);
  const taken = [];
  function* work(name, steps, ms = 5) {
    for (let step = 0; step < steps; step++) {
      now += ms;
      taken.push(name);
      yield;
    }
    return name;
  }
  return { shares, work, taken, warnings };
}

test('ordinary work runs at once, however much of it there is', () => {
  const { shares, work } = setUp();
  const results = Array.from({ length: 10_000 }, () => shares.run('busy', 'routing', work('done', 1, 0.04)));
  expect(new Set(results)).toEqual(new Set(['done']));
});

test('tenants take turns, and each keeps its own order', async () => {
  const { shares, work, taken, warnings } = setUp();
  const jobs = [
    shares.run('a', 'routing', work('a1', 30)),
    shares.run('a', 'routing', work('a2', 1, 0)),
    shares.run('b', 'routing', work('b1', 3)),
  ];
  expect(shares.run('c', 'routing', work('c1', 1, 1))).toBe('c1');
  expect(await Promise.all(jobs)).toEqual(['a1', 'a2', 'b1']);
  expect(taken.slice(0, 7)).toEqual(['a1', 'b1', 'c1', 'a1', 'b1', 'a1', 'b1']);
  expect(taken.at(-1)).toBe('a2');
  expect(warnings).toEqual([{ tenant: 'a', work: 'routing' }]);
});

test('many small pieces add up, and what is over the share is not tried', () => {
  const { shares, work } = setUp();
  const tried = Array.from({ length: 70 }, () => shares.tryNow('a', 'routing', work('a', 1, 1))?.value);
  expect([tried[0], tried.at(-1)]).toEqual(['a', undefined]);
  expect(shares.tryNow('b', 'routing', work('b', 1, 1))?.value).toBe('b');
});

test('a job that fails, or whose call does, holds up no other', async () => {
  const { shares, work } = setUp();
  const settled = await Promise.allSettled([
    shares.run(
      'a',
      'routing',
      awaiting(() => Promise.reject(new Error('call'))),
    ),
    shares.run(
      'a',
      'routing',
      oneStep(() => JSON.parse('{')),
    ),
    shares.run(
      'a',
      'routing',
      awaiting(() => Promise.resolve('answer')),
    ),
    shares.run('a', 'routing', work('last', 1)),
  ]);
  expect(settled.map(({ value, reason }) => value ?? reason.name)).toEqual([
    'Error',
    'SyntaxError',
    'answer',
    'last',
  ]);
});

test('a tenant is within its share again soon after it stops, and has neighbours only while they are served', () => {
  const accounts = new Accounts();
  accounts.charge('quiet', 0, 0);
  accounts.charge('heavy', 60_000, 100);
  expect([accounts.isOver('heavy', 100), accounts.isOver('heavy', 600)]).toEqual([true, false]);
  expect([accounts.hasNeighbours('heavy', 100), accounts.hasNeighbours('heavy', 3000)]).toEqual([
    true,
    false,
  ]);
});
