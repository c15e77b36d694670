import { expect, test } from '@jest/globals';
import { compareRounds, formatComparison } from './comparison.js';
import { FEATURES, hasFeature } from './features.js';
import { inTurn } from './turns.js';

const asMeasured = (measures) => measures;

test('the sides take turns at going first, and each keeps its own result', async () => {
  const order = [];
  for (const round of [0, 1, 2]) {
    const results = await inTurn(round, { commit: 'c', tree: 't' }, async (side) => (order.push(side), side));
    expect(results).toEqual({ commit: 'c', tree: 't' });
  }
  expect(order.join('')).toBe('cttcct');
});

test("a comparison has both medians, the working tree's over the commit's, and each round's ratio", () => {
  const rounds = [
    [100, 300],
    [400, 200],
    [200, 500],
  ].map(([commit, tree]) => ({ commit: { rate: commit }, tree: { rate: tree } }));
  expect(compareRounds(rounds, asMeasured)).toEqual([
    { name: 'rate', commit: 200, tree: 300, ratio: 1.5, ratios: [3, 0.5, 2.5] },
  ]);
});

test('the report shows a missing figure, what was left out, and whose each fault is', () => {
  const rounds = [
    { commit: { wait: 10 }, tree: { wait: 5 } },
    { commit: {}, tree: { wait: 7 } },
  ];
  const faults = { commit: { exits: 1 }, tree: { repeated: 2 } };
  const text = formatComparison({
    machine: {},
    against: 'abcdef0123',
    work: [{ name: 'work', measures: compareRounds(rounds, asMeasured), rounds, faults }],
    leftOut: ['avro: no sources.'],
    failed: ['growth at abcdef0: Gave up.'],
  });
  expect(text).toMatch(/work: wait +- +6\.00 +- +0\.50 -\n/);
  expect(text).toContain('Left out\navro: no sources.');
  expect(text).toContain('FAILED to run\ngrowth at abcdef0: Gave up.');
  expect(text).toContain('Faults of abcdef0\nwork: 1 ended the process.');
  expect(text).toContain('FAILED\nwork: 2 repeated.');
});

test.each(Object.keys(FEATURES))(
  'the working tree is seen to have %s, and another folder is not',
  (feature) => {
    expect([hasFeature('.', feature), hasFeature('docs', feature)]).toEqual([true, false]);
  },
);
