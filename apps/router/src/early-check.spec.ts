import { expect, test } from '@jest/globals';
import { EarlyCheck } from './early-check.js';

const values = (...texts) => texts.map((text) => Buffer.from(text));
const records = (...texts) => values(...texts).map((value) => ({ value }));

function start(check = async () => {}) {
  const world = { now: 0, checks: 0 };
  const early = new EarlyCheck(
    () => (world.checks++, check()),
    () => world.now,
  );
  return { world, early };
}

test('a check covers the records that it began for, each once, and no fetch that holds another', async () => {
  const { early } = start();
  early.begin(values('a', 'b', 'c'));
  const answers = [];
  for (const fetched of [['a', 'other'], ['a'], ['a'], ['b', 'b'], ['b', 'c']])
    answers.push(await early.covers(records(...fetched)));
  expect(answers).toEqual([false, true, false, false, true]);
});

test('what is published while a check is under way is not covered by it', async () => {
  const { world, early } = start();
  early.begin(values('a'));
  early.begin(values('b'));
  expect([await early.covers(records('b')), await early.covers(records('a')), world.checks]).toEqual([
    false,
    true,
    1,
  ]);
});

test('one that failed, or is old, covers nothing', async () => {
  const [failed, old] = [start(() => Promise.reject(new Error('away'))), start()];
  for (const { early } of [failed, old]) early.begin(values('a'));
  old.world.now = 101;
  expect([await failed.early.covers(records('a')), await old.early.covers(records('a'))]).toEqual([
    false,
    false,
  ]);
});
