import { expect, test } from '@jest/globals';
import { partitionFor } from '#kafka';
import { eventually } from '../harness/eventually.js';
import { servers, uniqueName } from '../harness/servers.js';
import { administer } from '../operations/servers.js';
import { connect, consume, createTopic, gate, valuesOf } from './fixtures.js';

const KEYS = Array.from({ length: 40 }, (_, n) => `key-${n}`);

/** A topic of two partitions that a group has read, and `write`, which places one more record of each key by a count. */
async function setUp(graceMs) {
  const kafka = connect();
  const [producer, topic, group] = [kafka.producer(), await createTopic(kafka, 2), uniqueName('group')];
  const handled = [];
  const join = (before = async () => {}) =>
    consume(connect(), [topic], {
      group,
      order: { keysOf: ({ key }) => [key], graceMs, overtakingMs: 0 },
      handler: async (batch) => {
        const result = await before(batch);
        if (!result) handled.push(...valuesOf(batch));
        return result;
      },
    });
  let round = 0;
  async function write(count, keys = KEYS) {
    const start = Date.now();
    await eventually(() => expect(Date.now()).toBeGreaterThan(start));
    const record = (key) => ({
      topic,
      key,
      partition: partitionFor(key, count),
      value: Buffer.from(`${key} ${round}`),
    });
    await producer.send(keys.map(record));
    round++;
  }
  const rounds = (key) =>
    handled.filter((value) => value.startsWith(`${key} `)).map((value) => Number(value.split(' ')[1]));
  async function grow(count) {
    await administer(servers.brokers, (admin) =>
      admin.createPartitions({ topicPartitions: [{ topic, count }] }),
    );
    await eventually(async () => expect(await producer.partitionCount(topic, 0)).toBe(count));
  }
  const first = await join();
  await write(2);
  await eventually(() => expect(handled).toHaveLength(KEYS.length));
  await first.close();
  return { join, write, grow, rounds, handled };
}

export function growthTests() {
  test('a key that moved waits for its old partition, across members and rebalances, and no other key does', async () => {
    const { join, write, grow, rounds, handled } = await setUp(60_000);
    await write(2);
    await grow(4);
    await write(4);
    let isStuck = true;
    const stuck = ({ partition }) =>
      partition === 0 && isStuck ? { done: 0, resumeAt: Date.now() + 50 } : undefined;
    const [behind, free] = [0, 1].map((old) => KEYS.filter((key) => partitionFor(key, 2) === old));
    const one = await join(stuck);
    await eventually(() => expect(free.map(rounds)).toEqual(free.map(() => [0, 1, 2])));
    // Now the new partitions have offsets, so only their marks can tell a newcomer that the topic has grown.
    const [, other] = await Promise.all([one.close(), join(stuck), join(stuck)]);
    await eventually(() => expect(other.assignment).toHaveLength(2));
    await write(4, free);
    await eventually(() => expect(handled).toHaveLength(KEYS.length + 3 * free.length));
    expect(behind.map(rounds)).toEqual(behind.map(() => [0]));

    isStuck = false;
    await eventually(() => expect(behind.map(rounds)).toEqual(behind.map(() => [0, 1, 2])));
  });

  test('writers that disagree on the count keep each key in order, and the topic then settles', async () => {
    const { join, write, grow, rounds, handled } = await setUp(500);
    await grow(3);
    for (const count of [3, 2, 3, 2, 3]) await write(count);
    const settled = gate();
    await join(({ isRepartitioning }) => void (isRepartitioning || settled.open()));
    await eventually(() => expect(handled).toHaveLength(6 * KEYS.length));
    expect(KEYS.map(rounds)).toEqual(KEYS.map(() => [0, 1, 2, 3, 4, 5]));
    await eventually(async () => {
      await write(3, ['another']);
      expect(await Promise.race([settled.opened.then(() => 'settled'), write(3, ['another'])])).toBe(
        'settled',
      );
    });
  });
}
