import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { mustWait, Unfinished } from './unfinished.js';

/** Reads the logs in the order of `turns` for as long as any may go on, looking `reach` records ahead. */
function drain(logs, turns, reach) {
  const committed = logs.map(() => 0);
  const partitions = logs.map(() => new Unfinished());
  const handled = [];
  for (let moved = true; moved;) {
    moved = false;
    for (const own of [...turns, ...logs.keys()]) {
      partitions.forEach((partition, index) => {
        partition.update(committed[index], logs[index].length);
        while (partition.next < Math.min(partition.end, committed[index] + reach))
          partition.add(logs[index][partition.next++]);
      });
      const entry = logs[own][committed[own]];
      if (!entry || mustWait(partitions, own, entry)) continue;
      handled.push(entry);
      committed[own]++;
      moved = true;
    }
  }
  return handled;
}

function logsOf(records) {
  const logs = [[], [], [], []];
  for (const { partition, key, timestamp } of records)
    logs[partition].push({ offset: logs[partition].length, timestamp, keys: key === null ? [] : [key] });
  return logs;
}

const record = { partition: fc.nat(3), key: fc.option(fc.nat(3)) };
const turns = fc.array(fc.nat(3), { maxLength: 8 });
const reach = fc.integer({ min: 1, max: 30 });

test('a key keeps its order wherever its records lie, however the readers take turns', () => {
  fc.assert(
    fc.property(fc.array(fc.record(record), { maxLength: 30 }), turns, reach, (records, turns, reach) => {
      const handled = drain(logsOf(records.map((one, timestamp) => ({ ...one, timestamp }))), turns, reach);
      for (const key of [0, 1, 2, 3]) {
        expect(handled.filter(({ keys }) => keys[0] === key).map(({ timestamp }) => timestamp)).toEqual(
          [...records.keys()].filter((place) => records[place].key === key),
        );
      }
    }),
    { seed: 20, numRuns: 500 },
  );
});

test('no timestamps can make the partitions wait for ever', () => {
  const records = fc.array(fc.record({ ...record, timestamp: fc.integer({ min: -1, max: 5 }) }), {
    minLength: 10,
    maxLength: 30,
  });
  fc.assert(
    fc.property(records, turns, reach, (records, turns, reach) => {
      expect(drain(logsOf(records), turns, reach)).toHaveLength(records.length);
    }),
    { seed: 20, numRuns: 500 },
  );
});

test("another producer's later record does not hide a key's earlier one behind it", () => {
  const logs = logsOf([
    { partition: 0, key: 1, timestamp: 15 },
    { partition: 0, key: 2, timestamp: 9 },
    { partition: 2, key: 2, timestamp: 10 },
  ]);
  expect(drain(logs, [2], 10).map(({ timestamp }) => timestamp)).toEqual([15, 9, 10]);
});
