import { expect, test } from '@jest/globals';
import { misfitsOf } from './topic-fit.js';

function misfitsWith(replicas: number, inSync: string) {
  const facts = { partitions: 3, replicas, config: { 'min.insync.replicas': inSync } };
  return misfitsOf([{ name: 'events', partitions: 3, config: {} }], new Map([['events', facts]]));
}

test.each([
  [2, 'Give it a third replica and set it to 2'],
  [3, 'Set it to 2'],
])('a minimum of one in sync among %i replicas is named, with its remedy', (replicas, remedy) => {
  expect(misfitsWith(replicas, '1')).toEqual([
    { fatal: false, message: expect.stringContaining(`min.insync.replicas=1. ${remedy}`) },
  ]);
});

test('a lone replica fits, and so do two in sync of three', () => {
  expect([misfitsWith(1, '1'), misfitsWith(3, '2')]).toEqual([[], []]);
});

test('a compacted topic may allow deleting only while nothing ages out of it', () => {
  const isFatal = (retention: string) => {
    const config = { 'cleanup.policy': 'compact,delete', 'retention.ms': retention, 'retention.bytes': '-1' };
    const spec = { name: 'directory', partitions: 1, config: { 'cleanup.policy': 'compact' } };
    const facts = new Map([['directory', { partitions: 1, replicas: 1, config }]]);
    return misfitsOf([spec], facts).some(({ fatal }) => fatal);
  };
  expect([isFatal('-1'), isFatal('604800000')]).toEqual([false, true]);
});
